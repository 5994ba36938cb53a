/** The shapes of what goes in and comes out. Every offset counts UTF-16 units, as in a string. */

export interface Caller {
  name?: string;
  authorities?: string[];
  roles?: string[];
  level?: "full" | "remembered" | "anonymous";
  /** Each factor with the time of its login, such as `{ FACTOR_OTT: date }`. */
  factors?: Record<string, string | Date>;
  claims?: Record<string, unknown>;
  principal?: unknown;
  details?: unknown;
}

/** What a rule reads. */
export interface Context {
  authentication?: Caller;
  args?: Record<string, unknown>;
  variables?: Record<string, unknown>;
  returnObject?: unknown;
  filterObject?: unknown;
  this?: unknown;
  now?: string | Date;
  /** 2 allows typed values, such as `{ $decimal: "1.50" }`. */
  version?: 1 | 2;
}

interface Settings {
  roleHierarchy?: string[];
  rolePrefix?: string;
  /** Constants for `T(…)`, by type and then by name. */
  types?: Record<string, Record<string, unknown>>;
}

/** A context that stands in for an engine too, as a context file does. It may be JSON text. */
export type Sample = string | (Context & Settings & { stubs?: { call: string; args?: unknown[]; returns: unknown }[] });

/** It must answer at once. If it throws, the rule fails. */
export type Callback = (...args: never[]) => unknown;

export interface Options extends Settings {
  /** All the roles, without their prefix. Any other is then an error. */
  roles?: string[];
  authorities?: string[];
  /** Named rules by their signature, such as `owns(doc)`. */
  definitions?: Record<string, string>;
  functions?: Record<string, Callback>;
  /** Rules call `@name.method(…)`. Only an object's own properties are methods. */
  services?: Record<string, Record<string, Callback>>;
  /** It gets the caller, and then the rule's two or three arguments. */
  hasPermission?: (...args: never[]) => boolean;
}

export interface Problem {
  kind: string;
  code: string;
  message: string;
}

export interface Clause {
  text: string;
  start: number;
  end: number;
  result?: boolean | null;
  values?: Record<string, unknown>;
  clauses?: Clause[];
}

export interface Explanation {
  rule?: string;
  result?: boolean | null;
  clauses?: Clause[];
}

export type Dialect = "sqlite" | "postgres" | "mysql";

export interface Sql {
  sql: string;
  params: unknown[];
}

export type Tried<T> = { ok: T } | { error: Problem };

export interface Inspection {
  /** The rule's value as JSON text, in which `1.0` is not `1`. */
  json: Tried<string>;
  explanation?: { ok: Explanation };
  /** The positions of the rows that pass. */
  kept?: Tried<number[]>;
  sql?: Tried<Sql>;
}

/** Text that is being written. A schema is a schema file's text, and a policy is TOML. */
export type Draft = ({ rule: string; context?: Sample } | { policy: string }) & { schema?: string };

export interface Span {
  from: number;
  to: number;
}

export interface Finding extends Span {
  severity: "error" | "warning";
  code: string;
  message: string;
  advice: string | null;
  fixes: { title: string; edits: (Span & { insert: string })[] }[];
}

export interface Completions extends Span {
  items: { label: string; insert: string; kind: string; signature: string; sentence: string }[];
}

export interface Hover extends Span {
  code: string;
  sentence: string;
  whoPasses: string;
}

export interface Request {
  url?: { method?: string; path: string; ip?: string; headers?: Record<string, string> };
  method?: string;
  function?: string;
  context?: Exclude<Sample, string>;
}

export interface Decision {
  decision: "granted" | "denied" | "unauthenticated" | "rejected" | "error";
  rule: string | null;
  at: string | null;
  reason?: string;
  explanation?: Explanation;
}

export interface Route {
  route: string;
  anonymous: string;
  covered: boolean;
  rules: { pattern: string; at: string; access: string }[];
}

export interface Example {
  request: Request;
  old: Decision;
  new: Decision;
}

export interface Comparison {
  verdict: string;
  gains: Example[];
  losses: Example[];
  unknown: { subject: string; reason: string; may_gain: boolean }[];
  notes: string[];
  /** All of it in words, as `spelguard diff` prints it. */
  text: string;
}
