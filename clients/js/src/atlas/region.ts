/** The places of one region. Its files stay packed, and a chunk is unpacked when it is needed. */

import type { Box } from "../geo/extent.js";
import { type Bytes, utf8Of } from "../platform/bytes.js";
import { asList, asReal, asText, demand, parseObject } from "../platform/checks.js";
import { type Decompression, gunzip } from "../platform/gzip.js";
import { pauseIfDue } from "../platform/slices.js";
import { Chunk, type DetailColumns, detailColumns, MICRODEGREES } from "./chunk.js";
import { splitColumns } from "./columns.js";
import { type Frame, openFrame, type PackedChunk } from "./frame.js";
import { type Hours, readHours } from "./hours.js";
import { MAX_CATEGORIES, type Region } from "./index-file.js";
import { contains, GLOBE } from "./lattice.js";

const MAX_KEYS = 64;
// What is kept unpacked. The first holds the names and positions of about a million places.
const KEPT_SEARCH_BYTES = 32 << 20;
const KEPT_DETAILS_BYTES = 8 << 20;

/** What the directory says of a chunk. */
export interface ChunkEntry {
  readonly number: number;
  /** Of its first place, among the region's. */
  readonly firstRow: number;
  readonly box: Box;
  /** A bit for each category that occurs in it. */
  readonly bitmap: Uint8Array;
  readonly packed: PackedChunk;
}

/** Any method may throw a `DamageError`. */
export class RegionPlaces {
  readonly region: Region;
  readonly categories: readonly string[];
  readonly entries: readonly ChunkEntry[];
  readonly #keys: readonly string[];
  readonly #files: ReadonlyMap<string, Bytes>;
  readonly #Stream: Decompression;
  readonly #chunks = new Kept<Chunk>(KEPT_SEARCH_BYTES);
  readonly #details = new Kept<DetailColumns>(KEPT_DETAILS_BYTES);
  #detailsFrame: Promise<Frame> | undefined;
  #hours: Promise<Hours> | undefined;

  /** `files` has the search file by its digest. The others must be there by the time of use. */
  static async open(region: Region, files: ReadonlyMap<string, Bytes>, Stream: Decompression) {
    const frame = await openFrame(files.get(region.search.sha256)!, "NAS1", Stream);
    return new RegionPlaces(region, frame, files, Stream);
  }

  private constructor(
    region: Region,
    { directory, chunks }: Frame,
    files: ReadonlyMap<string, Bytes>,
    Stream: Decompression,
  ) {
    this.region = region;
    this.categories = asNames(directory.categories, MAX_CATEGORIES);
    this.#keys = asNames(directory.keys, MAX_KEYS);
    this.#files = files;
    this.#Stream = Stream;
    let rows = 0;
    this.entries = chunks.map((packed, number) => {
      const firstRow = rows;
      rows += packed.places;
      const bitmap = asBitmap(packed.entry.categories, this.categories.length);
      return { number, firstRow, box: asChunkBox(packed.entry.box), bitmap, packed };
    });
  }

  chunk({ packed, box }: ChunkEntry): Promise<Chunk> {
    const { categories } = this;
    return this.#chunks.get(packed, (bytes) => {
      return new Chunk(bytes, { places: packed.places, box, categories, keys: this.#keys });
    });
  }

  /** The columns of the details file for a chunk. */
  async details({ number }: ChunkEntry): Promise<DetailColumns> {
    if (this.region.details === null) return new Map();
    const { directory, chunks } = await this.#openDetails(this.region.details.sha256);
    const packed = chunks[number]!;
    return this.#details.get(packed, (bytes) => {
      const keys = asNames(directory.keys, MAX_KEYS);
      return detailColumns(keys, splitColumns(bytes, keys.length), packed.places);
    });
  }

  async hours(): Promise<Hours | null> {
    if (this.region.hours === null) return null;
    this.#hours ??= readHours(
      this.#files.get(this.region.hours.sha256)!,
      this.entries.reduce((total, entry) => total + entry.packed.places, 0),
      (packed, size) => gunzip(packed as Bytes, size, this.#Stream),
      (json) => parseObject(utf8Of(json as Bytes)),
    ).then((hours) => {
      demand(hours !== null, "hours that cannot be read");
      return hours;
    });
    return this.#hours;
  }

  /** Unpack everything once, to find any damage. */
  async check(): Promise<void> {
    await this.hours();
    for (const entry of this.entries) {
      await pauseIfDue();
      await this.chunk(entry);
      await this.details(entry);
    }
  }

  #openDetails(sha256: string): Promise<Frame> {
    const sizes = (chunks: readonly PackedChunk[]) => chunks.map(({ places }) => places).join();
    this.#detailsFrame ??= openFrame(this.#files.get(sha256)!, "NAD1", this.#Stream).then(
      (frame) => {
        const expected = sizes(this.entries.map(({ packed }) => packed));
        demand(sizes(frame.chunks) === expected, "details of other places");
        return frame;
      },
    );
    return this.#detailsFrame;
  }
}

/** The chunks that were used last, decoded, up to so many unpacked bytes. */
class Kept<Decoded> {
  readonly #byChunk = new Map<PackedChunk, Promise<Decoded>>();
  #freeBytes: number;

  constructor(maxBytes: number) {
    this.#freeBytes = maxBytes;
  }

  get(packed: PackedChunk, decode: (bytes: Bytes) => Decoded): Promise<Decoded> {
    const decoded = this.#byChunk.get(packed) ?? packed.unpack().then(decode);
    if (!this.#byChunk.delete(packed)) this.#freeBytes -= packed.unpackedBytes;
    for (const oldest of this.#byChunk.keys()) {
      if (this.#freeBytes >= 0) break;
      this.#byChunk.delete(oldest);
      this.#freeBytes += oldest.unpackedBytes;
    }
    this.#byChunk.set(packed, decoded);
    return decoded;
  }
}

function asNames(value: unknown, most: number): string[] {
  const names = asList(value, most).map(asText);
  demand(new Set(names).size === names.length, "a name that is listed twice");
  return names;
}

function asChunkBox(value: unknown): Box {
  const sides = asList(value, 4).map((side) => asReal(side) / MICRODEGREES);
  const [south = NaN, west = NaN, north = NaN, east = NaN] = sides;
  const box = { south, west, north, east };
  demand(contains(GLOBE, box) && south <= north && west <= east, "a box that is not on the globe");
  return box;
}

function asBitmap(value: unknown, bits: number): Uint8Array {
  const hex = asText(value);
  const bitmap = new Uint8Array(Math.ceil(bits / 8));
  demand(hex.length === 2 * bitmap.length && /^[0-9a-f]*$/.test(hex), "no bitmap");
  return bitmap.map((_, at) => Number.parseInt(hex.slice(2 * at, 2 * at + 2), 16));
}
