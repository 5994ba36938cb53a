/** The page's side of a worker. */

import type { Job, Operations } from "./worker.js";

export type Outcome<T> = { ok: T } | { error: { message: string } };

/** Work that takes longer is not worth waiting for, once its text has changed. */
const PATIENCE_MS = 500;

const compiled = fetch("core.wasm").then(async (it) => WebAssembly.compile(await it.arrayBuffer()));

export class Helper {
  #worker: Worker | undefined;
  /** How to end each job that has no answer yet, with the time that it began. */
  readonly #waiting = new Map<(message: string) => void, number>();

  async ask<Name extends keyof Operations>(
    name: Name,
    ...args: Parameters<Operations[Name]>
  ): Promise<Outcome<ReturnType<Operations[Name]>>> {
    const module = await compiled.catch(() => undefined);
    if (!module)
      return { error: { message: "The engine could not be loaded. Check the connection, and reload the page." } };
    this.#worker ??= new Worker("worker.js", { type: "module" });
    this.#worker.onerror = () => this.#stop("The engine could not be started. Reload the page.");
    const { port1, port2 } = new MessageChannel();
    this.#worker.postMessage({ module, name, args } satisfies Job, [port2]);
    return new Promise((resolve) => {
      const fail = (message: string) => resolve({ error: { message } });
      this.#waiting.set(fail, performance.now());
      port1.onmessage = ({ data }) => {
        this.#waiting.delete(fail);
        port1.close();
        resolve(data);
        if (data.isBroken) this.#stop(data.error.message);
      };
    });
  }

  dropSlowWork(): void {
    const [oldest] = this.#waiting.values();
    if (oldest !== undefined && performance.now() - oldest > PATIENCE_MS) this.#stop("It was stopped.");
  }

  #stop(message: string): void {
    this.#worker?.terminate();
    this.#worker = undefined;
    for (const fail of this.#waiting.keys()) fail(message);
    this.#waiting.clear();
  }
}
