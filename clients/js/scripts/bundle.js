/** Makes one file of each entry, with its libraries, for a page with no bundler. */

import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { minify } from "terser";

// Some of these assume things of the code, so they are only for a bundle with no library in it.
const TIGHT = {
  passes: 3,
  hoist_funs: true,
  pure_getters: true,
  lhs_constants: false,
  sequences: false,
  keep_fargs: false,
  unsafe_arrows: true,
  unsafe_methods: true,
};

const read = (path) => readFileSync(path, "utf8");
const { version, dependencies } = JSON.parse(read("package.json"));

/** A library's credit. The MIT licence asks for its whole text, and Apache's for its notice. */
function credit(name) {
  const folder = `node_modules/${name}`;
  const files = readdirSync(folder);
  const notice = files.find((file) => file === "NOTICE");
  const text = read(`${folder}/${notice ?? files.find((file) => /^LICEN[CS]E/.test(file))}`);
  return `${name} ${JSON.parse(read(`${folder}/package.json`)).version}\n${text.trim()}`;
}

async function bundle(entry, out, credits, compress = {}) {
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    charset: "utf8",
    legalComments: "none",
    write: false,
  });
  // A second pass, by Terser, makes it a little smaller when gzipped.
  const format = { preamble: `/*!\n${credits.join("\n\n")}\n*/` };
  const options = { module: true, ecma: 2020, compress, format };
  writeFileSync(out, (await minify(outputFiles[0].text, options)).code);
}

await bundle("dist/index.js", "dist/nearish.js", [
  `nearish ${version}\n${read("LICENSE")}`,
  ...Object.keys(dependencies).map(credit),
]);
await bundle(
  "dist/atlas/index.js",
  "dist/nearish-atlas.js",
  [`nearish ${version}, MIT licence`],
  TIGHT,
);

// The search box is the very script that the Python package carries.
const PAGE = "../../src/nearish/atlas/page/static";
copyFileSync(`${PAGE}/nearish.js`, "dist/nearish-search.js");
copyFileSync(`${PAGE}/nearish-offline.js`, "dist/nearish-offline.js");
