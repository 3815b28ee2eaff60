/** The simplified shape of a large place. docs/reference/asking.md states the format and the rule. */

import { distanceM } from "./geodesy.js";
import type { Place } from "./place.js";
import type { Position } from "./position.js";
import { RADIANS_PER_DEGREE } from "./sphere.js";

const PREFIX = "v1:";
const MAX_LENGTH = 2000;
const STEPS_PER_DEGREE = 100_000;
const METRES_PER_DEGREE = 111_700; // The most that a degree is, of latitude or of longitude.
const SQUARED_ECCENTRICITY = 0.00669438;

// An encoded polyline writes a number five bits at a time, lowest first, each as one character.
const FIRST_CHARACTER = 63;
const MORE = 32;
const NUMBER = /[_-~]*[?-^]/g;
const PATH = /^(?:(?:[_-~]{0,5}[?-^]){2})+$/;

/** Paths of corners. Those that end where they begin enclose ground. Longitudes may pass 180. */
export type Outline = readonly (readonly Position[])[];

/** Whether the detail `outline` is meant as one. If not, it is a detail like any other. */
export function isOutline(text: string | undefined): text is string {
  return text?.startsWith(PREFIX) === true;
}

/** The outline in `text`; undefined if it is not a sound one, which leaves its place a point. */
export function readOutline(text: string | undefined): Outline | undefined {
  if (!isOutline(text) || text.length > MAX_LENGTH) return undefined;
  const pieces = text.slice(PREFIX.length).split(" ");
  if (!pieces.every((piece) => PATH.test(piece))) return undefined;
  const paths = pieces.map(decoded);
  const isOnEarth = ({ lat, lon }: Position) => Math.abs(lat) <= 90 && Math.abs(lon) <= 360;
  return paths.flat().every(isOnEarth) ? paths : undefined;
}

/** No part of `outline` is farther than this from `origin`. */
export function reachM(outline: Outline, origin: Position): number {
  const lon = longitudeBeside(outline, origin);
  let reach = 0;
  for (const corner of outline.flat()) {
    reach = Math.max(reach, Math.hypot(corner.lat - origin.lat, corner.lon - lon));
  }
  return METRES_PER_DEGREE * reach;
}

/** Geodesic metres to a place: to its own position, or to its outline if that is nearer. */
export function distanceToPlaceM(from: Position, place: Place): number {
  const outline = readOutline(place.details.outline);
  const ownM = distanceM(from, place);
  return outline ? Math.min(ownM, distanceM(from, nearestPart(outline, from))) : ownM;
}

/** The nearest point of `outline`, which is `position` itself if that is inside. */
export function nearestPart(outline: Outline, position: Position): Position {
  const { lat } = position;
  const lon = longitudeBeside(outline, position);
  const weight = aspect(lat) ** 2;
  let isInside = false;
  let nearest = position;
  let least = Infinity;
  for (const path of outline) {
    const last = path[path.length - 1]!;
    const encloses = path[0]!.lat === last.lat && path[0]!.lon === last.lon;
    path.forEach((start, at) => {
      const end = path[at + 1] ?? start;
      const [north, east] = [start.lat - lat, start.lon - lon];
      const [rise, run] = [end.lat - start.lat, end.lon - start.lon];
      const crosses = encloses && start.lat > lat !== end.lat > lat;
      if (crosses && east - (north / rise) * run > 0) isInside = !isInside;
      const onLine = -(north * rise + east * run * weight) / (rise ** 2 + run ** 2 * weight || 1);
      const along = Math.min(Math.max(onLine, 0), 1);
      const away = (north + along * rise) ** 2 + (east + along * run) ** 2 * weight;
      if (away < least) {
        least = away;
        nearest = { lat: start.lat + along * rise, lon: start.lon + along * run };
      }
    });
  }
  return isInside ? position : nearest;
}

function decoded(text: string): Position[] {
  const changes = text.match(NUMBER)!.map((digits) => {
    const number = [...digits].reduceRight(
      (sum, digit) => sum * MORE + ((digit.charCodeAt(0) - FIRST_CHARACTER) % MORE),
      0,
    );
    return number & 1 ? ~(number >> 1) : number >> 1;
  });
  const path: Position[] = [];
  for (let at = 0, lat = 0, lon = 0; at < changes.length; at += 2) {
    lat += changes[at]!;
    lon += changes[at + 1]!;
    path.push({ lat: lat / STEPS_PER_DEGREE, lon: lon / STEPS_PER_DEGREE });
  }
  return path;
}

/** The longitude of `position` that is within half a turn of the first corner's. */
function longitudeBeside(outline: Outline, { lon }: Position): number {
  return lon + 360 * Math.round((outline[0]![0]!.lon - lon) / 360);
}

/** The length of a degree of longitude over that of a degree of latitude. */
function aspect(lat: number): number {
  const angle = lat * RADIANS_PER_DEGREE;
  const flattened = 1 - SQUARED_ECCENTRICITY * Math.sin(angle) ** 2;
  return (Math.cos(angle) * flattened) / (1 - SQUARED_ECCENTRICITY);
}
