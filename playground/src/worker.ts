/** Runs the package away from the page's own thread. */

import { check, comparePolicies, complete, decide, hover, inspect, load, routes } from "spelguard";

const operations = { check, comparePolicies, complete, decide, hover, inspect, routes };
export type Operations = typeof operations;

export interface Job {
  module: WebAssembly.Module;
  name: keyof Operations;
  args: unknown[];
}

let loaded: Promise<void> | undefined;

self.onmessage = async ({ data, ports }: MessageEvent<Job>) => {
  try {
    loaded ??= load(data.module);
    await loaded;
    ports[0]?.postMessage({ ok: Reflect.apply(operations[data.name], undefined, data.args) });
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    ports[0]?.postMessage({
      error: { message },
      isBroken: !(error instanceof Error && error.name === "SpelguardError"),
    });
  }
};
