/** What a device has of one build of an atlas: its index, and the files of some regions. */

import type { Box } from "../geo/extent.js";
import type { Bytes } from "../platform/bytes.js";
import type { Decompression } from "../platform/gzip.js";
import { distinct, type FileName, filesOf, type Index, type Region } from "./index-file.js";
import { contains } from "./lattice.js";
import { RegionPlaces } from "./region.js";
import type { Listed } from "./saved.js";

export class Copy {
  readonly index: Index;
  readonly regions: readonly Region[];
  /** What it is made of. */
  readonly listed: Listed;
  /** The part of its files without which there is no answer. */
  readonly searchFiles: readonly FileName[];
  /** The files that have come, checked, by digest. */
  readonly contents = new Map<string, Bytes>();
  /** What unpacking all of it has found, if that was done. */
  damage: unknown;
  readonly #Stream: Decompression;
  #opened: { region: Region; places: Promise<RegionPlaces> } | undefined;

  /** It is of the regions in `box`, or with no box of the towns. */
  constructor(index: Index, box: Box | null, Stream: Decompression) {
    this.index = index;
    this.regions = index.regions.filter((region) => box && contains(box, region));
    const files = box ? this.regions.flatMap(filesOf) : index.towns ? [index.towns] : [];
    this.listed = { box, index: index.file, files: distinct(files) };
    this.searchFiles = distinct(this.regions.map(({ search }) => search));
    this.contents.set(index.file.sha256, index.content);
    this.#Stream = Stream;
  }

  has(files: readonly (FileName | null)[]): boolean {
    return files.every((file) => file === null || this.contents.has(file.sha256));
  }

  /** Only the region that was asked for last stays unpacked. */
  places(region: Region): Promise<RegionPlaces> {
    if (this.#opened?.region !== region) this.#opened = { region, places: this.#open(region) };
    return this.#opened.places;
  }

  /** Whether all of it unpacks. It leaves nothing unpacked, and takes no notice of searches. */
  async isSound(): Promise<boolean> {
    try {
      for (const region of this.regions) await (await this.#open(region)).check();
    } catch (error) {
      this.damage = error;
    }
    return this.damage === undefined;
  }

  #open(region: Region): Promise<RegionPlaces> {
    return RegionPlaces.open(region, this.contents, this.#Stream);
  }
}
