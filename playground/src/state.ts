/** All that a visitor has typed, and its form in a link. */

export const TEXTS = ["rule", "context", "rows", "columns", "policy", "baseline", "schema", "request"] as const;
export type TextName = (typeof TEXTS)[number];

export interface State extends Record<TextName, string> {
  mode: "rule" | "policy";
  dialect: "postgres" | "mysql" | "sqlite";
}

/** A short link can unpack to gigabytes. */
const LARGEST = 2 << 20;

export async function toFragment(state: State): Promise<string> {
  const packed = new Blob([JSON.stringify(state)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (it) => String.fromCharCode(it)).join(""));
  return `#1.${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** Throws if it is cut short, too large or not ours. */
export async function fromFragment(fragment: string): Promise<State> {
  if (!fragment.startsWith("#1.")) throw new Error("unknown version");
  const bytes = Uint8Array.from(atob(fragment.slice(3).replaceAll("-", "+").replaceAll("_", "/")), (it) =>
    it.charCodeAt(0),
  );
  let size = 0;
  const bounded = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, next) {
      size += chunk.length;
      if (size > LARGEST) throw new Error("too large");
      next.enqueue(chunk);
    },
  });
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")).pipeThrough(bounded);
  const state = await new Response(unpacked).json();
  const isWhole = TEXTS.every((name) => typeof state[name] === "string");
  const isKnown = ["rule", "policy"].includes(state.mode) && ["postgres", "mysql", "sqlite"].includes(state.dialect);
  if (!isWhole || !isKnown) throw new Error("not a state");
  return state;
}
