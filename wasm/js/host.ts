/** Calls between the module and the application's own functions. */

import { fromJson, toJson } from "./json.js";
import type { Callback } from "./types.js";

let current: ReadonlyMap<string, Callback> = new Map();

/** Evaluation is synchronous, so the engine that is at work can be kept in one place. */
export function withCalls<T>(calls: ReadonlyMap<string, Callback>, work: () => T): T {
  const outer = current;
  current = calls;
  try {
    return work();
  } finally {
    current = outer;
  }
}

/** It never throws, since an exception would leave the module's frames half done. */
export function callHost(name: string, args: string): string {
  try {
    const answer = current.get(name)?.(...(fromJson(args) as never[]));
    // A rejection that nobody awaits would end a Node process.
    if (answer instanceof Promise) answer.catch(() => {});
    return `{"returns":${toJson(answer, "its result")}}`;
  } catch (error) {
    const message = error instanceof Error ? error.message : "it threw something that is no Error";
    return JSON.stringify({ throws: String(message) });
  }
}
