// Builds src/ into the files that castord embeds. They are committed, so that `go build` needs no Node.
// With --check it writes nothing, and fails if they are out of date.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

const folder = "../internal/operator/web/page/";

const { outputFiles, metafile } = buildSync({
  entryPoints: ["src/app.ts", "src/app.css"],
  outdir: folder,
  target: ["chrome90", "firefox90", "safari15"],
  bundle: true,
  minify: true,
  metafile: true,
  write: false,
});

const libraries = new Set(Object.keys(metafile.inputs).flatMap((path) => /^node_modules\/([^/]+)/.exec(path)?.[1] ?? []));
const licences = [...libraries].sort().map((name) => `\n\n== ${name} ==\n\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}`);

const files = new Map([
  ...outputFiles.map((file) => /** @type {const} */ ([`${basename(file.path)}.gz`, file.text])),
  ["index.html", readFileSync("src/index.html", "utf8")],
  ["icon.svg", readFileSync("src/icon.svg", "utf8")],
  ["LICENSES.txt", licences.join("")],
]);

for (const [name, text] of files) {
  const path = folder + name;
  const packed = name.endsWith(".gz");
  // Contents are compared, since each version of zlib packs in its own way.
  if (existsSync(path) && (packed ? gunzipSync(readFileSync(path)) : readFileSync(path)).toString() === text) continue;
  if (process.argv.includes("--check")) {
    console.error(`${name} is not what web/src builds into: run "make web", and commit the result`);
    process.exitCode = 1;
  } else {
    writeFileSync(path, packed ? gzipSync(text, { level: 9 }) : text);
  }
}
