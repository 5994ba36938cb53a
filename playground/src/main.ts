/** Ties the editors to the results and to the link. */

import type { Draft } from "spelguard";
import { createEditor, LANGUAGES, showFindings, withHelp } from "./editor.js";
import { EXAMPLES, START } from "./examples.js";
import { Helper, type Outcome } from "./helper.js";
import { fromFragment, type State, TEXTS, type TextName, toFragment } from "./state.js";
import * as views from "./views.js";

const PAUSE_MS = 120;
const [quick, patient] = [new Helper(), new Helper()];

function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

const dialect = byId<HTMLSelectElement>("dialect");
const examples = byId<HTMLSelectElement>("examples");
const modes = [...byId("mode").querySelectorAll("input")];

const editorFor = (name: TextName, label: string, extensions: Parameters<typeof createEditor>[2]) =>
  createEditor(byId(name), label, extensions, changed);
const editors = {
  rule: editorFor("rule", "Rule", [LANGUAGES.rule, withHelp(() => draftOf(current()), quick, patient)]),
  policy: editorFor("policy", "Policy", [LANGUAGES.toml, withHelp(() => draftOf(current()), quick, patient)]),
  context: editorFor("context", "Caller and data", LANGUAGES.json),
  rows: editorFor("rows", "Rows to filter", LANGUAGES.json),
  request: editorFor("request", "Request", LANGUAGES.json),
  columns: editorFor("columns", "Columns", LANGUAGES.toml),
  schema: editorFor("schema", "Schema", LANGUAGES.toml),
  baseline: editorFor("baseline", "The policy before your edit", LANGUAGES.toml),
};

function current(): State {
  const texts = Object.fromEntries(TEXTS.map((name) => [name, editors[name].state.doc.toString()]));
  return { ...texts, mode: modes.find((it) => it.checked)?.value, dialect: dialect.value } as State;
}

function draftOf({ mode, rule, context, policy, schema }: State): Draft {
  return mode === "rule" ? { rule, context: context.trim() ? context : "{}" } : { policy, schema };
}

/** It is an edit like any other, so Ctrl+Z brings back what was there. */
function open(state: Partial<State>): void {
  for (const name of TEXTS) {
    const [view, insert] = [editors[name], state[name]];
    if (insert === undefined || insert === view.state.doc.toString()) continue;
    view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert } });
    if (name === "rows" || name === "columns") byId(name).parentElement?.toggleAttribute("open", insert !== "");
  }
  for (const input of modes) input.checked = state.mode ? input.value === state.mode : input.checked;
  dialect.value = state.dialect ?? dialect.value;
  changed();
}

let version = 0;
let timer: ReturnType<typeof setTimeout> | undefined;

function changed(): void {
  version += 1;
  document.body.dataset.mode = modes.find((it) => it.checked)?.value;
  for (const it of document.querySelectorAll(".result")) it.ariaBusy = "true";
  clearTimeout(timer);
  timer = setTimeout(refresh, PAUSE_MS);
}

/** Draws a result when it comes, unless the text has changed by then. */
async function show<T>(id: string, asked: Promise<Outcome<T>>, draw: (value: T) => (Node | string)[]): Promise<void> {
  const [own, outcome] = [version, await asked];
  if (own !== version) return;
  byId(id).replaceChildren(...views.orError(outcome, draw));
  byId(id).ariaBusy = "false";
}

function refresh(): void {
  const state = current();
  const filled = (text: string) => (text.trim() ? text : undefined);
  quick.dropSlowWork();
  patient.dropSlowWork();
  showFindings(editors[state.mode], []);
  show("findings", patient.ask("check", draftOf(state)), (found) => {
    showFindings(editors[state.mode], found);
    return views.findings(found);
  });
  if (state.mode === "rule") {
    const filter = { rows: filled(state.rows), columns: filled(state.columns), dialect: state.dialect };
    const tried = quick.ask("inspect", state.rule, filled(state.context) ?? "{}", filter);
    const part = tried.then((it) => ({ ok: "ok" in it ? it.ok : undefined }));
    show("answer", tried, views.answer);
    show("kept", part, (it) =>
      it?.kept
        ? views.orError(it.kept, (all) => views.kept(all, state.rows))
        : views.hint("Give rows and a rule on filterObject to see which pass."),
    );
    show("sql", part, (it) =>
      it?.sql ? views.orError(it.sql, views.sql) : views.hint("Give columns to see the filter as SQL."),
    );
  } else {
    show("answer", quick.ask("decide", state.policy, state.request, state.schema), views.decision);
    show("routes", patient.ask("routes", state.policy, state.schema), views.routes);
    show("comparison", patient.ask("comparePolicies", state.baseline, state.policy, state.schema), views.comparison);
  }
  keepInLink();
}

/** The last link that could be read or was written. */
let goodFragment = "";

async function keepInLink(): Promise<void> {
  const [own, fragment] = [version, await toFragment(current())];
  if (own !== version) return;
  goodFragment = fragment;
  history.replaceState(null, "", fragment);
}

async function followLink(): Promise<void> {
  if (location.hash === "" || location.hash === goodFragment) return;
  try {
    open(await fromFragment(location.hash));
    byId("notice").textContent = "";
  } catch {
    byId("notice").textContent =
      "This link cannot be read. It may have been cut short when it was copied. Nothing on the page was changed.";
    history.replaceState(null, "", goodFragment || location.pathname);
  }
}

examples.append(...Object.keys(EXAMPLES).map((name) => new Option(name)));
examples.onchange = async () => {
  const example = EXAMPLES[examples.value] ?? {};
  // The Back button then returns to what was typed.
  await keepInLink();
  history.pushState(null, "");
  open(example);
};
byId("mode").onchange = changed;
dialect.onchange = changed;
byId("accept").onclick = () => open({ baseline: current().policy });
byId("share").onclick = async () => {
  await keepInLink();
  const isCopied = await navigator.clipboard?.writeText(location.href).then(
    () => true,
    () => false,
  );
  byId("notice").textContent =
    `${isCopied ? "The link is copied." : "Copy the link from the address bar."} It holds all that you typed.`;
};
window.onhashchange = followLink;
open(START);
followLink();
