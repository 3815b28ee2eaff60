/** The area file: the tiles, the prior, and where the places come from. */

import type { Box } from "../../geo/extent.js";
import {
  asCount,
  asList,
  asObject,
  asReal,
  asText,
  demand,
  type JsonObject,
} from "../../platform/checks.js";
import { cellToChildren, cellToParent, getResolution, gridDisk, isValidCell } from "../h3.js";
import type { Tiling } from "../tiling.js";
import { asBit, parseBody } from "./bounded-json.js";
import { COARSEST_RESOLUTION, MAX_TILES } from "./manifest.js";

const PRIOR_STEPS = 1_000_000;
const NOT_FAMILIES = "the tiles are not whole families of one resolution, in order";

export interface AreaFile {
  readonly name: string;
  readonly attribution: string;
  /** All that can be searched for; empty if the provider does not say. */
  readonly categories: readonly string[];
  /** The box in which the data is complete, if it is an extract. */
  readonly extent: Box | null;
  readonly tiling: Tiling;
}

export function decodeAreaFile(text: string): AreaFile {
  const body = parseBody(text);
  const source = asObject(body.source);
  // Of no use to a client that has no area file of its own, but part of the format.
  asText(body.fingerprint);
  asText(source.id);
  return {
    name: asText(body.name),
    attribution: asText(source.attribution),
    categories: asList(source.categories).map(asText),
    extent: source.extent === null ? null : decodeBox(asObject(source.extent)),
    tiling: decodeTiling(body),
  };
}

function decodeBox(body: JsonObject): Box {
  const south = asReal(body.south);
  const west = asReal(body.west);
  const north = asReal(body.north);
  const east = asReal(body.east);
  const latitudesFit = -90 <= south && south <= north && north <= 90;
  demand(latitudesFit && Math.max(Math.abs(west), Math.abs(east)) <= 180, "no such extent");
  return { south, west, north, east };
}

function decodeTiling(body: JsonObject): Tiling {
  const tiles = asList(body.tiles).map(asText);
  const inside = asList(body.inside).map(asBit);
  const steps = asList(body.prior).map((weight) => asCount(weight, PRIOR_STEPS));
  demand(tiles.length > 0 && tiles.length <= MAX_TILES, `no tiles, or more than ${MAX_TILES}`);
  const even = tiles.length === inside.length && tiles.length === steps.length;
  demand(even, "columns of different lengths");

  const totalSteps = steps.reduce((sum, weight) => sum + weight);
  const strays = steps.some((weight, tile) => weight > 0 && !inside[tile]);
  demand(totalSteps > 0 && !strays, "a prior with nobody, or with somebody outside the area");
  const prior = steps.map((weight) => weight / totalSteps);

  const resolution = getResolution(tiles[0]!);
  demand(resolution >= COARSEST_RESOLUTION, "no such resolution");
  const families = familiesOf(tiles, resolution);
  const numbers = new Map(tiles.map((tile, number) => [tile, number]));
  const patches = tiles.map((tile, number) => (inside[number] ? patchOf(tile, numbers) : []));
  const needed = tiles.map(() => false);
  for (const patch of patches) for (const tile of patch) needed[tile] = true;
  const allNeeded = families.every((family) => family.some((tile) => needed[tile]));
  demand(allNeeded, "a family that no tile of the area needs");
  return { resolution, tiles, numbers, inside, prior, patches, needed, families };
}

function familiesOf(tiles: readonly string[], resolution: number): number[][] {
  const families: number[][] = [];
  let first = 0;
  while (first < tiles.length) {
    const centre = tiles[first]!;
    demand(isValidCell(centre) && getResolution(centre) === resolution, NOT_FAMILIES);
    demand(first === 0 || tiles[first - 1]! < centre, NOT_FAMILIES);
    const children = cellToChildren(cellToParent(centre, resolution - 1), resolution).sort();
    const whole = children.every((child, index) => child === tiles[first + index]);
    demand(whole, NOT_FAMILIES);
    families.push(children.map((_, index) => first + index));
    first += children.length;
  }
  return families;
}

function patchOf(tile: string, numbers: ReadonlyMap<string, number>): number[] {
  return gridDisk(tile, 1).map((member) => {
    const number = numbers.get(member);
    demand(number !== undefined, "a tile's patch is not listed");
    return number;
  });
}
