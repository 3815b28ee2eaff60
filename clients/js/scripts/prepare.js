/** Fetches what the package shares with the Python one. With --clear, the last build goes. */

import { copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";

const ANSWERS = "src/nearish/answers";
const at = (path) => new URL(`../${path}`, import.meta.url);

if (process.argv.includes("--clear")) rmSync(at("dist"), { recursive: true, force: true });
copyFileSync(at("../../LICENSE"), at("LICENSE"));

// As a module, since runtimes do not agree on how JSON is imported.
const data = (name) =>
  JSON.stringify(JSON.parse(readFileSync(at(`../../${ANSWERS}/${name}`), "utf8")));
writeFileSync(
  at("src/answers/meanings.generated.ts"),
  `// Generated from meanings.json and kinds.json in ${ANSWERS}. Edit those files.
type Lists = Record<"words" | "categories" | "endings" | "cuisines", readonly string[]>;
export const MEANINGS: readonly (Lists & { broad: boolean })[] = ${data("meanings.json")};
export const KINDS = ${data("kinds.json")};
`,
);
