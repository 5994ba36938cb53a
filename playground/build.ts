/** Builds the page into dist/ and, with `--serve`, serves it on this machine. */

import { fileURLToPath } from "node:url";
import { context } from "esbuild";

const page = await context({
  absWorkingDir: import.meta.dirname,
  entryPoints: [
    "src/index.html",
    "src/style.css",
    "src/main.ts",
    "src/worker.ts",
    { in: fileURLToPath(import.meta.resolve("spelguard/core.wasm")), out: "core" },
  ],
  entryNames: "[name]",
  loader: { ".html": "copy", ".wasm": "copy" },
  outdir: "dist",
  bundle: true,
  minify: true,
  format: "esm",
});
await page.rebuild();
if (process.argv.includes("--serve")) {
  const { port } = await page.serve({ servedir: "dist", host: "127.0.0.1" });
  console.log(`The playground is at http://127.0.0.1:${port}/`);
} else {
  await page.dispose();
}
