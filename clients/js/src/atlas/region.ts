/** The places of one region. Its files stay packed, and a chunk is unpacked when it is needed. */

import { categoryKey } from "../answers/spelling.js";
import type { Understanding } from "../answers/understanding.js";
import { type Box, outsideByM } from "../geo/extent.js";
import type { Position } from "../geo/position.js";
import type { Bytes } from "../platform/bytes.js";
import { asList, asReal, asText, demand } from "../platform/checks.js";
import type { Decompression } from "../platform/gzip.js";
import { inBackground, pauseIfDue } from "../platform/slices.js";
import { Chunk, type DetailColumns, detailColumns, MICRODEGREES } from "./chunk.js";
import { splitColumns } from "./columns.js";
import { type Frame, openFrame, type PackedChunk } from "./frame.js";
import { type Hours, readHours } from "./hours.js";
import { MAX_CATEGORIES, type Region } from "./index-file.js";
import { contains, GLOBE } from "./lattice.js";

const MAX_KEYS = 64;
// What is kept unpacked. The first holds the names and positions of about a million places.
const KEPT_SEARCH_BYTES = 32 << 20;
const KEPT_DETAILS_BYTES = 10 << 20;
const SPARE_BYTES = 1 << 20;

/** What the directory says of a chunk. */
export interface ChunkEntry {
  readonly number: number;
  /** Of its first place, among the region's. */
  readonly firstRow: number;
  readonly box: Box;
  /** A bit for each category that occurs in it, in hexadecimal. Few of its bytes are ever read. */
  readonly bitmap: string;
  readonly packed: PackedChunk;
}

/** Any method may throw a `DamageError`. */
export class RegionPlaces {
  readonly region: Region;
  readonly entries: readonly ChunkEntry[];
  readonly #categories: readonly string[];
  readonly #keys: readonly string[];
  readonly #files: ReadonlyMap<string, Bytes>;
  readonly #Stream: Decompression;
  readonly #chunks = new Kept<Chunk>(KEPT_SEARCH_BYTES);
  readonly #details = new Kept<DetailColumns>(KEPT_DETAILS_BYTES);
  #categoryKeys: readonly string[] | undefined;
  #isReadied = false;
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
    this.#categories = asNames(directory.categories, MAX_CATEGORIES);
    this.#keys = asNames(directory.keys, MAX_KEYS);
    this.#files = files;
    this.#Stream = Stream;
    let rows = 0;
    this.entries = chunks.map((packed, number) => {
      const firstRow = rows;
      rows += packed.places;
      const bitmap = asBitmap(packed.entry.categories, this.#categories.length);
      return { number, firstRow, box: asChunkBox(packed.entry.box), bitmap, packed };
    });
  }

  /** A bit for each of the region's categories that is meant. With no word, all are. */
  bitmapOf({ meant }: Understanding): Uint8Array {
    const bitmap = new Uint8Array(Math.ceil(this.#categories.length / 8));
    if (meant.size === 0) return bitmap.fill(0xff);
    const wanted = new Set([...meant.values()].flat().map(categoryKey));
    this.#categoryKeys ??= this.#categories.map(categoryKey);
    this.#categoryKeys.forEach((key, number) => {
      if (wanted.has(key)) bitmap[number >> 3]! |= 1 << (number & 7);
    });
    return bitmap;
  }

  chunk({ packed, box }: ChunkEntry): Promise<Chunk> {
    const categories = this.#categories;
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
    const places = this.entries.reduce((total, entry) => total + entry.packed.places, 0);
    this.#hours ??= readHours(this.#files.get(this.region.hours.sha256)!, places, this.#Stream);
    return this.#hours;
  }

  /**
   * Unpack in the background as much as is kept, from `position` outwards, so that later searches
   * find it ready. Only the first call does anything.
   */
  async ready(position: Position): Promise<void> {
    if (this.#isReadied) return;
    this.#isReadied = true;
    const nearestFirst = this.entries
      .map((entry) => ({ entry, distanceM: outsideByM(entry.box, position) }))
      .sort((a, b) => a.distanceM - b.distanceM);
    for (const { entry } of nearestFirst) {
      if (this.#chunks.isFull) break;
      await inBackground();
      (await this.chunk(entry)).signatures();
      if (!this.#details.isFull) await this.details(entry);
    }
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

  /** Whether a chunk of the usual size could push another out. */
  get isFull(): boolean {
    return this.#freeBytes < SPARE_BYTES;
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

function asBitmap(value: unknown, bits: number): string {
  const hex = asText(value);
  demand(hex.length === 2 * Math.ceil(bits / 8) && /^[0-9a-f]*$/.test(hex), "no bitmap");
  return hex;
}
