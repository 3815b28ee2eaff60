/** One manifest with all its files, checked. */

import { demand } from "../../platform/checks.js";
import { inParallel } from "../../platform/waiting.js";
import { type AreaFile, decodeAreaFile } from "../published/area-file.js";
import type { FileName, Manifest } from "../published/manifest.js";
import { decodePlaceFile, type PlaceFile } from "../published/place-file.js";
import { CacheState } from "../state.js";

/** An immutable file. Its text is kept so that storage can be filled again at any time. */
export interface HeldFile {
  readonly text: string;
  area?: AreaFile;
  places?: PlaceFile;
}

export interface Snapshot {
  readonly manifest: Manifest;
  readonly area: AreaFile;
  readonly state: CacheState;
  readonly placeFiles: readonly PlaceFile[];
  /** By digest. */
  readonly files: ReadonlyMap<string, HeldFile>;
}

/** The snapshot of `manifest`. Every file is obtained, in the manifest's order. */
export async function assemble(
  manifest: Manifest,
  obtain: (name: FileName) => Promise<HeldFile>,
): Promise<Snapshot> {
  const files = new Map<string, HeldFile>();
  await inParallel([manifest.areaFile, ...manifest.placeFiles], async (name) => {
    const file = await obtain(name);
    demand(file.text.length === name.bytes, "its size is not as named");
    if (name === manifest.areaFile) file.area ??= decodeAreaFile(file.text);
    else file.places ??= decodePlaceFile(file.text);
    files.set(name.sha256, file);
  });
  const area = files.get(manifest.areaFile.sha256)!.area!;
  const placeFiles = manifest.placeFiles.map(({ sha256 }) => files.get(sha256)!.places!);

  const { tiling } = area;
  const sameTiles =
    tiling.tiles.length === manifest.fetchedAt.length && tiling.resolution === manifest.resolution;
  demand(sameTiles, "the manifest is for other tiles than its area file");
  const filled = placeFiles.flatMap((file) => [...file.keys()]);
  demand(new Set(filled).size === filled.length, "a tile is in two files");
  const listed = filled.every((tile) => tiling.numbers.has(tile));
  demand(listed, "a tile is not one of the area");
  return { manifest, area, state: new CacheState(tiling, manifest), placeFiles, files };
}
