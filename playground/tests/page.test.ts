/** Drives the built page in Chromium. */

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { brotliCompressSync } from "node:zlib";
import { context } from "esbuild";
import { type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { START } from "../src/examples.js";
import { toFragment } from "../src/state.js";

const dist = join(import.meta.dirname, "../dist");
const server = await context({});
const origin = `http://127.0.0.1:${(await server.serve({ servedir: dist, host: "127.0.0.1", port: 0 })).port}/`;
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
const faults: string[] = [];

after(async () => {
  await browser.close();
  await server.dispose();
  assert.deepEqual(faults, []);
});

async function visit(fragment = "", options: BrowserContextOptions = {}): Promise<Page> {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, ...options });
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (it) => it.url().startsWith(origin) || faults.push(it.url()));
  await page.goto(origin + fragment);
  return page;
}

const shows = (page: Page, id: string, text: string) =>
  page.locator(`#${id}:not([aria-busy=true])`, { hasText: text }).waitFor();

async function retype(page: Page, label: string, text: string): Promise<void> {
  await page.getByRole("textbox", { name: label, exact: true }).focus();
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.insertText(text);
}

/** With SCREENSHOTS set to a directory, pictures go there. */
async function picture(page: Page, name: string): Promise<void> {
  if (process.env.SCREENSHOTS)
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
}

test("the page weighs under 1.5 MB in Brotli", () => {
  const size = readdirSync(dist).reduce(
    (sum, name) => sum + brotliCompressSync(readFileSync(join(dist, name))).length,
    0,
  );
  assert.ok(size < 1_500_000, `${size} bytes`);
});

test("a rule is answered, explained and completed by keyboard", async () => {
  const page = await visit();
  await shows(page, "answer", '#doc.owner is "bob"');
  await retype(page, "Rule", "#doc");
  await page.keyboard.type(".ten");
  await page.getByRole("option", { name: "tenant: text" }).waitFor();
  // The list ignores keys for a moment after it opens.
  await page.waitForTimeout(200);
  await page.keyboard.press("Enter");
  await page.keyboard.insertText(" == 'acme'");
  await shows(page, "answer", "true: granted");
  await page.keyboard.press("Tab");
  assert.equal(await page.locator(":focus").getAttribute("aria-label"), "Caller and data");
  await retype(page, "Rule", "hasRol('STAFF')");
  await shows(page, "findings", "did you mean hasRole");
  await page.locator(".cm-lintRange-error").hover();
  await page.getByRole("button", { name: "Write hasRole" }).click();
  await shows(page, "answer", "true: granted");
});

test("a filter shows its rows and its SQL", async () => {
  const page = await visit();
  await page.getByLabel("Examples").selectOption("Filter rows, also in SQL");
  await shows(page, "kept", "2 of 3");
  await shows(page, "sql", "$2");
  await page.locator("#rule .cm-content").focus();
  await page.keyboard.press("ControlOrMeta+End");
  await page.keyboard.press("ControlOrMeta+ArrowLeft");
  await page.keyboard.press("Control+Space");
  await page.getByRole("option", { name: "clearance" }).waitFor();
  await picture(page, "playground");
  await page.getByLabel("Database").selectOption("MySQL");
  await shows(page, "sql", "?");
  await page.getByLabel("Examples").selectOption("Select from a list, ask a service");
  await shows(page, "answer", "true: granted");
  await shows(page, "findings", "None.");
  await page.goBack();
  await shows(page, "kept", "2 of 3");
});

test("a policy decides, lists its routes and shows who gains", async () => {
  const page = await visit("", { colorScheme: "dark" });
  await page.getByLabel("Policy", { exact: true }).first().check();
  await shows(page, "answer", "denied");
  await shows(page, "routes", "GET /reports/{year}");
  await shows(page, "comparison", "Someone gains access");
  await picture(page, "policy");
  assert.equal(await page.evaluate("getComputedStyle(document.body).backgroundColor"), "rgb(18, 21, 27)");
  await page.getByRole("button", { name: "Compare from here" }).click();
  await shows(page, "comparison", "Nobody gains access");
});

test("a link holds the state, and its text stays text", async () => {
  const page = await visit();
  await retype(page, "Rule", "'<img src=x onerror=alert(1)> 😀' + authentication.name");
  await shows(page, "answer", "<img src=x onerror=alert(1)> 😀alice");
  await page.getByRole("button", { name: "Copy link" }).click();
  await shows(page, "notice", "holds all");
  const other = await visit(new URL(page.url()).hash, { viewport: { width: 360, height: 740 } });
  await shows(other, "answer", "<img src=x onerror=alert(1)> 😀alice");
  assert.equal(await other.locator(".result img").count(), 0);
  assert.equal(await other.evaluate("document.documentElement.scrollWidth"), 360);
  await picture(other, "narrow");
});

test("a broken link or bad JSON is named, and loses nothing", async () => {
  const page = await visit();
  await retype(page, "Rule", "40 + 2");
  await shows(page, "answer", "42");
  for (const link of [
    (await toFragment(START)).slice(0, -9),
    await toFragment({ ...START, rows: " ".repeat(3 << 20) }),
  ]) {
    await page.evaluate(`document.getElementById("notice").textContent = ""; location.hash = ${JSON.stringify(link)}`);
    await shows(page, "notice", "This link cannot be read");
  }
  await retype(page, "Caller and data", '{\n"args": {,}}');
  await shows(page, "answer", "line 2 column 10");
  assert.equal(await page.locator("#rule .cm-content").textContent(), "40 + 2");
});

test("the page answers while a heavy proof runs", async () => {
  const rules = (role: string) =>
    Array.from(
      { length: 3000 },
      (_, n) => `[[url]]\npattern = "/a${n}/*/b${n % 7}/**"\naccess = "hasRole('${role}${n}')"\n`,
    );
  const heavy = {
    ...START,
    mode: "policy",
    schema: "",
    policy: rules("A").join(""),
    baseline: rules("B").join(""),
  } as const;
  const page = await visit(await toFragment(heavy));
  await shows(page, "answer", "No rule decided");
  assert.equal(await page.locator("#comparison").getAttribute("aria-busy"), "true");
  await retype(page, "Policy", '[[url]]\npattern = "/**"\naccess = "permitAll"');
  await shows(page, "answer", "granted");
});
