/** The manifest: the one published file that changes. It names the others, and dates each tile. */

import {
  asCount,
  asFlag,
  asList,
  asObject,
  asReal,
  asText,
  demand,
  type JsonObject,
} from "../../platform/checks.js";
import { NEVER, type TileDates } from "../state.js";
import { asBit, parseBody } from "./bounded-json.js";

export const MAX_MANIFEST_BYTES = 4 << 20;
export const MAX_TILES = 100_000;
export const COARSEST_RESOLUTION = 5;

const MAX_FILE_BYTES = 32 << 20;
const MAX_FILES = 4096;
const MAX_TOTAL_BYTES = 256 << 20;
const FINEST_H3 = 15;
const MOST_SECONDS = 2 ** 40;

/** An immutable file, named by its content. */
export interface FileName {
  readonly sha256: string;
  readonly bytes: number;
}

export interface Manifest extends TileDates {
  /** As it was published. */
  readonly text: string;
  readonly publishedAt: number;
  readonly resolution: number;
  readonly areaFile: FileName;
  readonly placeFiles: readonly FileName[];
}

export function decodeManifest(text: string): Manifest {
  const body = parseBody(text);
  demand(body.scheme === "blend", "another scheme");
  const publishedAt = asCount(body.published_at, MOST_SECONDS);
  const resolution = asCount(body.resolution, FINEST_H3);
  const expiryS = asReal(body.expiry_s);
  demand(resolution >= COARSEST_RESOLUTION && expiryS > 0, "no such resolution or expiry");
  const keepS = body.keep_s === undefined ? expiryS : asReal(body.keep_s);
  demand(keepS >= expiryS, "a keep that is shorter than the expiry");
  const areaFile = decodeFileName(body.area);
  const placeFiles = asList(body.places).map(decodeFileName);
  checkFiles([areaFile, ...placeFiles]);
  return {
    text,
    publishedAt,
    resolution,
    expiryS,
    keepS,
    takesReports: asFlag(body.takes_reports),
    areaFile,
    placeFiles,
    ...decodeRuns(asObject(body.runs), publishedAt),
  };
}

function decodeFileName(value: unknown): FileName {
  const body = asObject(value);
  const sha256 = asText(body.sha256);
  demand(/^[0-9a-f]{64}$/.test(sha256), "no SHA-256");
  return { sha256, bytes: asCount(body.bytes, Number.MAX_SAFE_INTEGER) };
}

function checkFiles(files: readonly FileName[]): void {
  demand(files.length <= MAX_FILES, `more than ${MAX_FILES} files`);
  const sizes = files.map((file) => file.bytes);
  demand(Math.max(...sizes) <= MAX_FILE_BYTES, `a file of more than ${MAX_FILE_BYTES >> 20} MiB`);
  const totalBytes = sizes.reduce((sum, bytes) => sum + bytes);
  demand(totalBytes <= MAX_TOTAL_BYTES, `more than ${MAX_TOTAL_BYTES >> 20} MiB of files`);
  demand(new Set(files.map((file) => file.sha256)).size === files.length, "one file twice");
}

function decodeRuns(runs: JsonObject, publishedAt: number): Pick<TileDates, "fetchedAt" | "warm"> {
  const counts = asList(runs.tiles).map((count) => asCount(count, MAX_TILES));
  const ages = asList(runs.age_s);
  const flags = asList(runs.warm);
  const even = counts.length === ages.length && ages.length === flags.length;
  demand(even && counts.length <= MAX_TILES, "columns of different lengths");
  const total = counts.reduce((sum, count) => sum + count, 0);
  demand(total > 0 && total <= MAX_TILES, `no tiles, or more than ${MAX_TILES}`);
  const fetchedAt: number[] = [];
  const warm: boolean[] = [];
  counts.forEach((count, run) => {
    const time = ages[run] === null ? NEVER : publishedAt - asCount(ages[run], MOST_SECONDS);
    const isWarm = asBit(flags[run]);
    for (let tile = 0; tile < count; tile++) {
      fetchedAt.push(time);
      warm.push(isWarm);
    }
  });
  return { fetchedAt, warm };
}
