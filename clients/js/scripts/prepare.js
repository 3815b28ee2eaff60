/** Fetches what the package shares with the Python one. With --clear, the last build goes. */

import { copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";

const MEANINGS = "src/nearish/answers/meanings.json";
const at = (path) => new URL(`../${path}`, import.meta.url);

if (process.argv.includes("--clear")) rmSync(at("dist"), { recursive: true, force: true });
copyFileSync(at("../../LICENSE"), at("LICENSE"));

// As a module, since runtimes do not agree on how JSON is imported.
const meanings = JSON.stringify(JSON.parse(readFileSync(at(`../../${MEANINGS}`), "utf8")));
writeFileSync(
  at("src/answers/meanings.generated.ts"),
  `// Generated from ${MEANINGS}. Edit that file.
type Lists = Record<"words" | "categories" | "endings" | "cuisines", readonly string[]>;
export const MEANINGS: readonly (Lists & { broad: boolean })[] = ${meanings};
`,
);
