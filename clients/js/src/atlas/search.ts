/**
 * Searching a region, nearest first. This is given the true position, and can make no request.
 *
 * One queue holds chunks and places, each at a distance that nothing in it is nearer than. A chunk
 * at the front is unpacked, and a place at the front is measured. One that comes to the front again
 * after that is the next nearest.
 */

import { compareMatches, matchOf } from "../answers/match.js";
import { nameTest } from "../answers/names.js";
import type { Question } from "../answers/question.js";
import type { Understanding } from "../answers/understanding.js";
import { outsideByM } from "../geo/extent.js";
import { distanceToPlaceM } from "../geo/outline.js";
import type { Position } from "../geo/position.js";
import { leastDistanceM } from "../geo/sphere.js";
import { pauseIfDue } from "../platform/slices.js";
import { throwIfAborted } from "../platform/waiting.js";
import type { Chunk } from "./chunk.js";
import { Queue } from "./queue.js";
import type { ChunkEntry, RegionPlaces } from "./region.js";
import type { AtlasMatch } from "./results.js";
import { signatureOf } from "./signatures.js";

export interface Search {
  readonly position: Position;
  readonly question: Question;
  readonly understanding: Understanding;
  readonly withDetails: boolean;
  /** Whether the place in a row of the region is open. */
  readonly isOpen: (row: number) => boolean | null;
  readonly onlyOpen: boolean;
  readonly signal: AbortSignal | undefined;
}

/** A whole chunk, or with `chunk` the place in `row`. */
interface Candidate {
  readonly distanceM: number;
  readonly entry: ChunkEntry;
  readonly chunk: Chunk | null;
  readonly row: number;
  readonly isMeasured: boolean;
}

export async function searchRegion(places: RegionPlaces, search: Search): Promise<AtlasMatch[]> {
  const { position, question, isOpen, onlyOpen } = search;
  const wanted = places.bitmapOf(search.understanding);
  const wantedBytes = [...wanted.keys()].filter((at) => wanted[at] !== 0);
  const signature = signatureOf(question);
  const hasName = nameTest(question);
  const queue = new Queue<Candidate>();
  let reachM = question.withinM;
  const offer = (candidate: Candidate) => {
    if (candidate.distanceM <= reachM) queue.push(candidate);
  };

  function offerPlaces({ entry, distanceM: chunkM }: Candidate, chunk: Chunk): void {
    const [others, brands, outlines] = ["other_names", "brand", "outline"].map((key) =>
      chunk.details.get(key),
    );
    for (const row of chunk.rowsSigned(signature)) {
      if (!chunk.isAnyOf(row, wanted)) continue;
      if (question.name && !hasName(chunk.names.at(row), others?.at(row), brands?.at(row)))
        continue;
      if (onlyOpen && !isOpen(entry.firstRow + row)) continue;
      const distanceM = outlines?.at(row)
        ? chunkM
        : leastDistanceM(position, chunk.lat(row), chunk.lon(row));
      offer({ distanceM, entry, chunk, row, isMeasured: false });
    }
  }

  for (const entry of places.entries) {
    const byte = (at: number) => Number.parseInt(entry.bitmap.slice(2 * at, 2 * at + 2), 16);
    if (!wantedBytes.some((at) => byte(at) & wanted[at]!)) continue;
    const distanceM = outsideByM(entry.box, position);
    offer({ distanceM, entry, chunk: null, row: 0, isMeasured: false });
  }
  const matches: AtlasMatch[] = [];
  for (let next = queue.pop(); next && next.distanceM <= reachM; next = queue.pop()) {
    await pauseIfDue();
    throwIfAborted(search.signal);
    const { entry, chunk, row, distanceM } = next;
    if (chunk === null) {
      offerPlaces(next, await places.chunk(entry));
    } else if (!next.isMeasured) {
      offer({ ...next, distanceM: distanceToPlaceM(position, chunk.place(row)), isMeasured: true });
    } else {
      const place = chunk.place(row, search.withDetails ? await places.details(entry) : undefined);
      matches.push({ ...matchOf(place, distanceM), open: isOpen(entry.firstRow + row) });
      // Others may be exactly as far as the last one, and come before it.
      if (matches.length === question.nearest) reachM = distanceM;
    }
  }
  return matches.sort(compareMatches).slice(0, question.nearest);
}
