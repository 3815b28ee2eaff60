/**
 * Builds the page's script and its service worker into the Python package, which carries them so
 * that `nearish atlas build` needs no Node. With --check, fails if they differ from their source.
 */

import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build, transform } from "esbuild";
import { minify } from "terser";

const MAX_GZIPPED_BYTES = 40_000;
const STATIC = "../../src/nearish/atlas/page/static";
const SCRIPTS = [
  { source: "src/page/index.ts", name: "nearish.js", format: "esm" },
  { source: "src/page/offline.ts", name: "nearish-offline.js", format: "iife" },
];
// A build replaces only a file that begins like this.
const PREAMBLE = "/*! Written by nearish, from clients/js/src/page. MIT licence. */";

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** A style sheet as text, for a shadow root. */
const styles = {
  name: "styles",
  setup(bundler) {
    bundler.onLoad({ filter: /\.css$/ }, async ({ path }) => {
      const { code } = await transform(readFileSync(path), { loader: "css", minify: true });
      return { contents: code, loader: "text" };
    });
  },
};

async function built({ source, format }) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: at(""),
    entryPoints: [source],
    bundle: true,
    minify: true,
    format,
    target: "es2022",
    charset: "utf8",
    plugins: [styles],
    metafile: true,
    write: false,
  });
  const strangers = Object.keys(metafile.inputs).filter((path) => !path.startsWith("src/"));
  if (strangers.length > 0) fail(`The page must be our own code alone, but has ${strangers[0]}.`);
  const options = {
    module: format === "esm",
    ecma: 2020,
    compress: {
      passes: 3,
      keep_fargs: false,
      unsafe_arrows: true,
      unsafe_methods: true,
    },
    format: { preamble: PREAMBLE },
  };
  return `${(await minify(outputFiles[0].text, options)).code}\n`;
}

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}

for (const script of SCRIPTS) {
  const [code, path] = [await built(script), at(`${STATIC}/${script.name}`)];
  const gzippedBytes = gzipSync(code).length;
  console.log(`${script.name}: ${gzippedBytes} bytes gzipped.`);
  if (gzippedBytes > MAX_GZIPPED_BYTES) fail(`That is over the limit of ${MAX_GZIPPED_BYTES}.`);
  if (!process.argv.includes("--check")) writeFileSync(path, code);
  else if (readFileSync(path, "utf8") !== code) {
    fail(`${script.name} differs from its source. In clients/js, run: npm run page`);
  }
}
