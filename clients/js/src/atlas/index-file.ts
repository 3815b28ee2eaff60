/** The index of an atlas: its regions, and the files of each. */

import { ServerError } from "../errors.js";
import type { Box } from "../geo/extent.js";
import { type Bytes, digestOf, utf8Of } from "../platform/bytes.js";
import {
  asCount,
  asList,
  asObject,
  asReal,
  asText,
  demand,
  type JsonObject,
  parseObject,
} from "../platform/checks.js";
import { nextTask } from "../platform/slices.js";
import { codePoints } from "../text.js";
import { checkTiling } from "./lattice.js";

export const FORMAT = 1;
export const MAX_INDEX_BYTES = 8 << 20;
export const MAX_CATEGORIES = 100_000;

const MAX_FILE_BYTES = 256 << 20;
// A file's size does not bound its cost: the three bytes of `{},` become about 70 in memory.
const MAX_MARKS = 1e6;
const LARGE_BYTES = 1 << 20;
const MAX_REGIONS = 20_000;
const MAX_PLACES = 2e9;
const MAX_TITLE = 200;
const MAX_ATTRIBUTION = 4000;
const LEAST_MARGIN_M = 3000;
const MAX_MARGIN_M = 1e6;
const END_OF_YEAR_9999 = 253_402_300_799;

/** A file is named by its content. */
export interface FileName {
  readonly sha256: string;
  readonly bytes: number;
}

export interface Region extends Box {
  readonly search: FileName;
  readonly details: FileName | null;
  readonly hours: FileName | null;
}

export interface Index {
  /** The index itself, as it was published. */
  readonly file: FileName;
  readonly content: Bytes;
  /** Seconds since 1970. */
  readonly builtAt: number;
  readonly title: string;
  readonly attribution: string;
  readonly places: number;
  readonly categories: readonly string[];
  /** The places of each of `categories`. */
  readonly counts: readonly number[];
  readonly marginM: number;
  readonly regions: readonly Region[];
  readonly towns: FileName | null;
}

/** The JSON object of an index or a directory. */
export function parseBounded(content: Bytes): JsonObject {
  const text = utf8Of(content);
  demand(text.split(/[[{,]/, MAX_MARKS + 1).length <= MAX_MARKS, "a list that is too long");
  return parseObject(text);
}

export async function decodeIndex(content: Bytes): Promise<Index> {
  const body = parseBounded(content);
  if (asReal(body.format) !== FORMAT) {
    throw new ServerError("The atlas has a format that is not known here. Upgrade nearish.");
  }
  const categories = asList(body.categories, MAX_CATEGORIES).map((pair) => asList(pair, 2));
  const listed = asList(body.regions, MAX_REGIONS).map(asObject);
  const regions = listed.map((region) => ({
    ...asBox(region),
    search: asFileName(region.search),
    details: asOptionalFile(region.details),
    hours: asOptionalFile(region.hours),
  }));
  checkTiling(regions);
  const places = asCount(body.places, MAX_PLACES);
  const sum = listed.reduce((total, region) => total + asCount(region.places, MAX_PLACES), 0);
  demand(places === sum, "places that do not add up");
  const marginM = asCount(body.margin_m, MAX_MARGIN_M);
  demand(marginM >= LEAST_MARGIN_M, "a margin that is too narrow");
  return {
    file: { sha256: await digestOf(content), bytes: content.length },
    content,
    builtAt: asCount(body.built_at, END_OF_YEAR_9999),
    title: asShortText(body.title, MAX_TITLE),
    attribution: asShortText(body.attribution, MAX_ATTRIBUTION),
    places,
    categories: categories.map(([name]) => asText(name)),
    counts: categories.map(([, count]) => asCount(count, MAX_PLACES)),
    marginM,
    regions,
    towns: asOptionalFile(body.towns),
  };
}

/** All that a device in `region` fetches, in that order. */
export function filesOf({ search, details, hours }: Region): FileName[] {
  return [search, details, hours].filter((file) => file !== null);
}

export function bytesIn(files: readonly FileName[]): number {
  return files.reduce((total, file) => total + file.bytes, 0);
}

/** `files` with each digest once. Empty regions share theirs. */
export function distinct(files: readonly FileName[]): FileName[] {
  return [...new Map(files.map((file) => [file.sha256, file])).values()];
}

export async function isFile(content: Bytes, { sha256, bytes }: FileName): Promise<boolean> {
  if (bytes > LARGE_BYTES) await nextTask(); // A browser digests on the main thread, in one go.
  const isSame = content.length === bytes && (await digestOf(content)) === sha256;
  if (bytes > LARGE_BYTES) await nextTask();
  return isSame;
}

export function asBox(value: unknown): Box {
  const { south, west, north, east } = asObject(value);
  return { south: asReal(south), west: asReal(west), north: asReal(north), east: asReal(east) };
}

export function asFileName(value: unknown): FileName {
  const file = asObject(value);
  const sha256 = asText(file.sha256);
  demand(/^[0-9a-f]{64}$/.test(sha256), "no digest");
  return { sha256, bytes: asCount(file.bytes, MAX_FILE_BYTES) };
}

function asOptionalFile(value: unknown): FileName | null {
  return value == null ? null : asFileName(value);
}

function asShortText(value: unknown, most: number): string {
  const text = asText(value);
  demand(codePoints(text) <= most, "a text that is too long");
  return text;
}
