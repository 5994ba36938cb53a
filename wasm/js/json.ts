/** JSON in both directions. `JSON.stringify` would turn some values into others, which could grant. */

import { SpelguardError } from "./error.js";

const DEEPEST = 100;

function refuse(path: string, why: string): never {
  throw new SpelguardError({ kind: "input", code: "invalid-input", message: `${path} ${why}` });
}

/** `path` names the value in an error. */
export function toJson(value: unknown, path: string, depth = 0): string {
  if (typeof value === "bigint") return value.toString();
  if (typeof value === "number") {
    if (!Number.isFinite(value)) refuse(path, `is ${value}`);
    const isRounded = Number.isInteger(value) && !Number.isSafeInteger(value) && Math.abs(value) < 1e21;
    if (isRounded) refuse(path, "is too large to be exact; pass a bigint");
  }
  if (value === null || ["boolean", "number", "string"].includes(typeof value)) return JSON.stringify(value);
  if (typeof value !== "object")
    refuse(path, `is ${value === undefined ? "undefined; use null" : `a ${typeof value}`}`);
  if (depth > DEEPEST) refuse(`${path.slice(0, 60)}…`, "is nested too deeply, or holds itself");
  if ("then" in value && typeof value.then === "function") refuse(path, "is a promise, and rules do not await");
  if (value instanceof Date && Number.isNaN(value.getTime())) refuse(path, "is an invalid date");
  if ("toJSON" in value && typeof value.toJSON === "function") return toJson(value.toJSON(), path, depth + 1);
  if ("next" in value && Symbol.iterator in value) refuse(path, "is an iterator, which can be read only once");
  if (Symbol.iterator in value && !(value instanceof Map)) {
    const items = Array.from(value as Iterable<unknown>, (it, index) => toJson(it, `${path}[${index}]`, depth + 1));
    return `[${items.join()}]`;
  }
  const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  // What it holds is out of sight, so all of its kind would be equal.
  const isPlain = value instanceof Map || [null, Object.prototype].includes(Object.getPrototypeOf(value));
  if (value instanceof Error || (!isPlain && entries.length === 0))
    refuse(path, "is an object without data; give it a `toJSON`");
  const members = entries.flatMap(([key, it]) => {
    if (typeof key !== "string") refuse(path, "has a key that is not text");
    return it === undefined ? [] : `${JSON.stringify(key)}:${toJson(it, `${path}.${key}`, depth + 1)}`;
  });
  return `{${members.join()}}`;
}

/** Text is taken to be JSON already. */
export function asText(value: unknown, path: string): string {
  return typeof value === "string" ? value : toJson(value, path);
}

/** An integer that a number would round becomes a bigint. */
export function fromJson(text: string): unknown {
  if (!/\d{16}/.test(text)) return JSON.parse(text);
  // Each string gets a mark, so that an integer can pass as one with another.
  const marked = text.replace(/"(?:[^"\\]|\\.)*":?|-?\d[\d.eE+-]*/g, (token) => {
    if (token.startsWith('"')) return token.endsWith(":") ? token : `"s${token.slice(1)}`;
    return /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"n${token}"` : token;
  });
  return JSON.parse(marked, (_, it) => {
    if (typeof it !== "string") return it;
    return it.startsWith("n") ? BigInt(it.slice(1)) : it.slice(1);
  });
}
