import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { check, comparePolicies, compareRules, complete, Engine, hover, load } from "spelguard";

await load();
const authentication = { name: "alice", roles: ["ADMIN"] };

test("the README's example runs", async () => {
  const [, example] = /```js\n(.*?)```/s.exec(readFileSync(new URL("../README.md", import.meta.url), "utf8")) ?? [];
  const code = `${example?.replace('"spelguard"', JSON.stringify(import.meta.resolve("spelguard")))}; export { mine };`;
  const { mine } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
  assert.deepEqual(mine, [{ owner: "alice", project: 7 }]);
});

test("services, functions, permissions, constants and definitions work together", () => {
  const engine = new Engine({
    roleHierarchy: ["ROLE_ADMIN > ROLE_USER"],
    types: { Level: { HIGH: 3 } },
    definitions: { "owns(doc)": "#doc.owner == authentication.name" },
    functions: {
      double: (n: number) => 2 * n,
      inner: () => new Engine({ functions: { double: () => 0 } }).compile("double()").evaluate(),
    },
    services: { projects: { has: (id: bigint) => id === 2n ** 60n + 1n } },
    hasPermission: (caller: { name: string }, _: unknown, permission: string) =>
      caller.name === "alice" && permission === "read",
  });
  const rule = engine.compile(
    "hasRole('USER') and owns(#doc) and inner() + double(2) between {T(Level).HIGH, 4} and @projects.has(#id) and hasPermission(#doc, read)",
  );
  assert.equal(rule.allows({ authentication, args: { doc: { owner: "alice" }, id: 2n ** 60n + 1n } }), true);
  assert.equal(rule.allows({ authentication, args: { doc: { owner: "alice" }, id: 2n ** 60n } }), false);
  assert.equal(
    engine.compile("T(java.time.Instant).now().isAfter(#since)").allows({ args: { since: new Date(0) } }),
    true,
  );
});

test("what JSON would change is an error, and never grants", () => {
  const fails = () => assert.fail("broken");
  const engine = new Engine({
    functions: { late: async () => null, rejects: async () => fails(), nothing: () => {}, fails },
  });
  for (const name of ["late", "rejects", "nothing", "fails"]) {
    assert.throws(() => engine.compile(`${name}() != 'banned'`).allows({}), { code: "application-failed" });
  }
  const rule = engine.compile("#x == null or #x.isEmpty()");
  const loop: unknown[] = [];
  loop.push(loop);
  for (const x of [
    Number.NaN,
    2 ** 60,
    new Date(Number.NaN),
    loop,
    () => {},
    new Error(),
    new ArrayBuffer(1),
    [1].keys(),
  ]) {
    assert.throws(() => rule.allows({ args: { x } }), /context\.args\.x/);
  }
  assert.equal(rule.allows({ args: { x: new Set([1]) } }), false);
  assert.equal(rule.allows({ args: { x: new Map([["a", 1]]) } }), false);
  assert.throws(() => rule.allows({ args: { x: null }, roleHierarchy: [] } as object), /engine's options/);
  assert.throws(
    () => engine.compile("isAuthenticated()").allows({ authentication: { name: undefined } }),
    /needs a `name`/,
  );
  assert.throws(() => comparePolicies("", "", {} as string), /must be a string/);
  assert.throws(() => engine.compile("1").allows({}), { name: "SpelguardError" });
  assert.throws(() => new Engine({ roles: ["USER"] }).compile("hasRole('USR')"), /did you mean `USER`/);
  assert.throws(() => engine.compile(`${"(".repeat(4000)}1`), { code: "limit" });
});

test("a filter gives the rows themselves, and SQL", () => {
  const rule = new Engine().compile("filterObject.owner == authentication.name");
  const rows = [{ owner: "bob" }, { owner: "alice" }];
  assert.equal(rule.filter(rows, { authentication })[0], rows[1]);
  const { sql, params } = rule.toSql('[columns]\nowner = { type = "text" }', "sqlite", { authentication });
  assert.match(sql, /`owner` = \?/);
  assert.deepEqual(new Set(params), new Set(["alice"]));
});

test("places count as in a string", () => {
  const rule = "'😀' == #doc.owner";
  const context = { args: { doc: { owner: "a" } } };
  assert.equal(new Engine().compile(`true and ${rule}`).explain(context).clauses?.at(-1)?.end, 9 + rule.length);
  const found = complete({ rule, context }, rule.length - 2);
  assert.deepEqual([rule.slice(found.from, found.to), found.items[0]?.label], ["owner", "owner"]);
  assert.equal(hover({ rule, context }, rule.length - 2)?.code, "owner: text");
  assert.deepEqual(check({ rule: "'😀' == principl" })[0]?.fixes[0]?.edits, [{ insert: "principal", from: 8, to: 16 }]);
});

test("two rules are compared", () => {
  assert.equal(compareRules("hasRole('A')", "hasRole('A') or #x > 3").verdict, "wider");
});
