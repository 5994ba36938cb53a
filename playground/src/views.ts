/** Draws results. Text only ever becomes text nodes, since it may come from anyone's link. */

import type { Clause, Comparison, Decision, Finding, Inspection, Route, Sql } from "spelguard";
import type { Outcome } from "./helper.js";

type Child = Node | string;

/** More would slow the page, and nobody reads them. */
const MOST_ITEMS = 200;

/** `selector` is a tag and its classes, such as `p.faint`. */
export function element(selector: string, ...children: Child[]): HTMLElement {
  const [tag = "div", ...classes] = selector.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(...children);
  return made;
}

/** What stands in backticks becomes code. */
export function prose(text: string): Child[] {
  return text.split("`").map((part, index) => (index % 2 ? element("code", part) : part));
}

export const hint = (text: string): Child[] => [element("p.faint", text)];

export function orError<T>(outcome: Outcome<T>, draw: (value: T) => Child[]): Child[] {
  return "ok" in outcome ? draw(outcome.ok) : [element("p.bad", ...prose(outcome.error.message))];
}

function list<T>(items: T[], draw: (item: T) => Child[]): HTMLElement {
  const shown = items.slice(0, MOST_ITEMS).map((it) => element("li", ...draw(it)));
  const more = items.length > MOST_ITEMS ? [element("li.faint", `and ${items.length - MOST_ITEMS} more`)] : [];
  return element("ul", ...shown, ...more);
}

const json = (value: unknown) => JSON.stringify(value, (_, it) => (typeof it === "bigint" ? `${it}` : it));

function clauses(all: Clause[] | undefined): Child[] {
  if (!all?.length) return [];
  const draw = (it: Clause) => [
    element(
      `span.tag.${it.result === true ? "good" : it.result === false ? "bad" : "warn"}`,
      `${it.result ?? "error"}`,
    ),
    element("code", it.text),
    ...Object.entries(it.values ?? {}).map(([name, value]) => element("pre.faint", `${name} is ${json(value)}`)),
    ...clauses(it.clauses),
  ];
  return [list(all, draw)];
}

export function answer({ json: value, explanation }: Inspection): Child[] {
  const verdict = (text: string) => {
    if (text === "true") return [element("p.verdict.good", "true: granted")];
    return text === "false"
      ? [element("p.verdict.bad", "false: denied")]
      : [element("pre", text), ...hint("Only true grants.")];
  };
  const failed = "error" in value ? [element("p.verdict.warn", "error: denied")] : [];
  return [...failed, ...orError(value, verdict), ...clauses(explanation?.ok.clauses)];
}

export function decision(it: Decision): Child[] {
  const rule = it.rule === null ? "No rule decided." : `The rule for \`${it.rule}\` decided.`;
  const reason = it.explanation?.clauses?.length || !it.reason ? [] : [element("p", ...prose(it.reason))];
  const verdict = element(`p.verdict.${it.decision === "granted" ? "good" : "bad"}`, it.decision);
  return [verdict, element("p", ...prose(rule)), ...reason, ...clauses(it.explanation?.clauses)];
}

export function findings(all: Finding[]): Child[] {
  const draw = (it: Finding) => [
    element(`span.tag.${it.severity === "error" ? "bad" : "warn"}`, it.severity),
    ...prose(it.advice ? `${it.message}; ${it.advice}` : it.message),
  ];
  return all.length ? [list(all, draw)] : hint("None.");
}

export function kept(positions: number[], text: string): Child[] {
  const rows: unknown[] = JSON.parse(text.trim());
  const passed = new Set(positions);
  const draw = ([index, row]: [number, unknown]) => [
    passed.has(index) ? element("span.tag.good", "kept") : element("span.tag.faint", "dropped"),
    element(passed.has(index) ? "code" : "code.faint", json(row)),
  ];
  return [element("p", `${positions.length} of ${rows.length}`), list([...rows.entries()], draw)];
}

export function sql(it: Sql): Child[] {
  return [element("pre", `WHERE ${it.sql}`), element("pre.faint", `parameters: ${json(it.params)}`)];
}

export function routes(all: Route[]): Child[] {
  const draw = (it: Route) => [
    element("code", element("strong", it.route)),
    element("span.faint", ` anonymous callers: ${it.anonymous}`),
    ...it.rules.map((rule) => element("pre", `${rule.pattern}: ${rule.access}`)),
    ...(it.covered ? [] : [element("p.warn", "What no rule covers is denied.")]),
  ];
  return all.length ? [list(all, draw)] : hint("List routes in the schema to see which rule decides each.");
}

export function comparison(it: Comparison): Child[] {
  const isProved = !it.unknown.some((unknown) => unknown.may_gain);
  const [tone, words] = it.gains.length
    ? ["bad", "Someone gains access"]
    : isProved
      ? ["good", "Nobody gains access"]
      : ["warn", "Not known"];
  return [element(`p.verdict.${tone}`, words), element("pre", it.text)];
}
