/** Spring Security's expression language. Await {@link load} once before anything else. */

import instantiate, * as core from "./core.js";
import { SpelguardError } from "./error.js";
import { withCalls } from "./host.js";
import { asText, fromJson, toJson } from "./json.js";
import type * as T from "./types.js";

export type * from "./types.js";
export { SpelguardError };

let isLoaded = false;

/** Without a source, it reads the module from beside this file. */
export async function load(source?: URL | Response | BufferSource | WebAssembly.Module): Promise<void> {
  const url = new URL("./core_bg.wasm", import.meta.url);
  const own = () => (url.protocol === "file:" ? process.getBuiltinModule("node:fs").readFileSync(url) : url);
  await instantiate({ module_or_path: source ?? own() });
  isLoaded = true;
}

function call<R>(work: () => R): R {
  if (!isLoaded) throw new SpelguardError({ kind: "input", code: "invalid-input", message: "await `load()` first" });
  try {
    return work();
  } catch (error) {
    throw typeof error === "string" && error.startsWith('{"kind"') ? new SpelguardError(JSON.parse(error)) : error;
  }
}

function ask<R>(work: () => string): R {
  return fromJson(call(work)) as R;
}

/** The module would read anything else as if it were a string. */
function text(value: string, name: string): string {
  if (typeof value === "string") return value;
  throw new SpelguardError({ kind: "input", code: "invalid-input", message: `${name} must be a string` });
}

function optional(value: string | undefined, name: string): string | undefined {
  return value === undefined ? undefined : text(value, name);
}

/** Compiles rules against one set of roles, definitions and services. */
export class Engine {
  readonly #core: core.Engine;
  readonly #calls = new Map<string, T.Callback>();

  constructor({ functions, services, hasPermission, ...settings }: T.Options = {}) {
    for (const [name, body] of Object.entries(functions ?? {})) this.#calls.set(name, body);
    for (const [name, service] of Object.entries(services ?? {})) {
      for (const [method, body] of Object.entries(service)) {
        if (typeof body === "function") this.#calls.set(`@${name}.${method}`, body.bind(service));
      }
    }
    if (hasPermission) this.#calls.set("hasPermission", hasPermission);
    this.#core = call(() => new core.Engine(toJson(settings, "options"), [...this.#calls.keys()]));
  }

  /** Throws if the rule has an error. */
  compile(source: string): Rule {
    const rule = call(() => this.#core.compile(text(source, "a rule")));
    const run = <R>(context: T.Context, work: (json: string) => R) =>
      withCalls(this.#calls, () => call(() => work(toJson(context, "context"))));
    return {
      allows: (context) => run(context, (it) => rule.allows(it)),
      evaluate: (context = {}) => fromJson(run(context, (it) => rule.evaluate(it))),
      explain: (context) => fromJson(run(context, (it) => rule.explain(it))) as T.Explanation,
      filter<Row>(rows: Iterable<Row>, context: T.Context) {
        const all = Array.from(rows);
        const kept = run(context, (it) => rule.kept(toJson(all, "rows"), it));
        return Array.from(kept, (index) => all[index] as Row);
      },
      toSql: (columns, dialect, context) =>
        fromJson(
          run(context, (it) => rule.sql(text(columns, "the columns"), text(dialect, "the dialect"), it)),
        ) as T.Sql,
    };
  }
}

/** A compiled rule. An error is thrown, so it never grants. */
export interface Rule {
  allows(context: T.Context): boolean;
  evaluate(context?: T.Context): unknown;
  /** The clauses that decided, with the values that they saw. */
  explain(context: T.Context): T.Explanation;
  /** The rows for which the rule is true, each as `filterObject`. */
  filter<Row>(rows: Iterable<Row>, context: T.Context): Row[];
  /** The same filter as a SQL condition. `columns` is the text of a columns file. */
  toSql(columns: string, dialect: T.Dialect, context: T.Context): T.Sql;
}

/** Tries a rule on a sample, as `spelguard eval` does. It runs a rule with mistakes too, so decide no access by it. */
export function inspect(
  rule: string,
  sample: T.Sample,
  filter: { rows?: string | unknown[]; columns?: string; dialect?: T.Dialect } = {},
): T.Inspection {
  const rows = filter.rows === undefined ? undefined : asText(filter.rows, "rows");
  const dialect = text(filter.dialect ?? "postgres", "the dialect");
  return ask(() =>
    core.inspect(
      text(rule, "a rule"),
      asText(sample, "context"),
      rows,
      optional(filter.columns, "the columns"),
      dialect,
    ),
  );
}

function written(draft: T.Draft): string {
  const context = "context" in draft && draft.context !== undefined ? asText(draft.context, "context") : undefined;
  return toJson({ ...draft, context }, "draft");
}

/** The mistakes in a rule or a policy, as `spelguard check` finds them. */
export function check(draft: T.Draft): T.Finding[] {
  return ask(() => core.check(written(draft)));
}

export function complete(draft: T.Draft, offset: number): T.Completions {
  return ask(() => core.complete(written(draft), offset));
}

export function hover(draft: T.Draft, offset: number): T.Hover | null {
  return ask(() => core.hover(written(draft), offset));
}

/** A policy's answer to a request, with stubs for services, as `spelguard decide` gives it. */
export function decide(policy: string, request: T.Request | string, schema?: string): T.Decision {
  return ask(() => core.decide(text(policy, "a policy"), asText(request, "request"), optional(schema, "a schema")));
}

/** Each route of the schema, with the URL rules that decide it. */
export function routes(policy: string, schema: string): T.Route[] {
  return ask(() => core.routes(text(policy, "a policy"), text(schema, "a schema")));
}

/** Proves who gains and who loses access from one policy to the next. */
export function comparePolicies(old: string, next: string, schema?: string): T.Comparison {
  return ask(() => core.comparePolicies(text(old, "a policy"), text(next, "a policy"), optional(schema, "a schema")));
}

/** The same for two rules. The sample gives the hierarchy, the constants and the functions. */
export function compareRules(old: string, next: string, sample: T.Sample = {}): T.Comparison {
  return ask(() => core.compareRules(text(old, "a rule"), text(next, "a rule"), asText(sample, "context")));
}
