/** Positions as people paste them: angles, `geo:` and the links of maps. Nothing is fetched. */

import type { Position } from "../geo/position.js";

const MAX_LENGTH = 4000;
const MAX_ANGLES_LENGTH = 200;
const INVISIBLE = /[\u061c\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]/g;

const NUMBER = String.raw`(?:\d+(?:\.\d*)?|\.\d+)`;
const ANGLE = `[+-]?${NUMBER}(?: ?°(?: ?${NUMBER} ?'(?: ?${NUMBER} ?")?)?)?`;
// Compass letters show where each angle ends, so with them the marks may be left out.
const DEGREES = String.raw`(?:${NUMBER} ?° ?|\d+ )`;
const MINUTES = String.raw`(?:${NUMBER} ?' ?|\d+ )`;
const SIDED = `${DEGREES}${MINUTES}${NUMBER}(?: ?")?|${DEGREES}${NUMBER}(?: ?')?|${NUMBER}(?: ?°)?`;
const BETWEEN = "(?: ?[,;/ ] ?)";
const PLAIN = new RegExp(`^(${ANGLE})${BETWEEN}(${ANGLE})$`);
const SIDE_LAST = new RegExp(`^(${SIDED}) ?([NSEW])${BETWEEN}?(${SIDED}) ?([NSEW])$`);
const SIDE_FIRST = new RegExp(`^([NSEW]) ?(${SIDED})${BETWEEN}?([NSEW]) ?(${SIDED})$`);
const DECIMAL_COMMAS = /^[+-]?\d+,\d+°?(?: ?; ?|,? )[+-]?\d+,\d+°?$/;

const GEO_URI = /^geo:([^,;?&]*,[^,;?&]*)(.*)$/is;
const LINK = /^(?:https?:\/\/)?((?:[a-z\d-]+\.)+[a-z]{2,})(?::\d+)?(\/[^?#]*)?([?#].*)?$/is;
const ROUTE_FIELDS = ["daddr", "destination", "route", "rtp"];
const SIGNED = String.raw`(-?\d+(?:\.\d+)?)`;

const PLUS_CODE = /^[2-9CFGHJMPQRVWX]{2,8}\+[2-9CFGHJMPQRVWX]{2}/i;

type Fields = Readonly<Record<string, string | undefined>>;
type Texts = (string | undefined)[];

// For each site, the texts that may hold the position, markers before the centre of the view.
// Other sites are refused, since some of them put the longitude first.
const SITES: [RegExp, (path: string, fields: Fields) => Texts][] = [
  [
    /(^|\.)google\.(com|(com?\.)?[a-z]{2})$/,
    (path, { data, q, query, viewpoint, ll, center }) => [
      // Places that were looked at earlier stay in the link, before the one that is marked.
      ...pairs(`!3d${SIGNED}!4d${SIGNED}`, `${path} ${data}`).reverse(),
      path.match(/\/(?:place|search)\/([^/@][^/]*)/)?.[1],
      ...[q, query, ...pairs(`@${SIGNED},${SIGNED}`, path), viewpoint, ll, center],
    ],
  ],
  [
    /(^|\.)(openstreetmap|osm)\.org$/,
    (_, { mlat, mlon, marker, query, lat, lon, map }) => [
      ...[`${mlat},${mlon}`, marker, query, `${lat},${lon}`],
      ...pairs(`^[\\d.]+/${SIGNED}/${SIGNED}`, map),
    ],
  ],
  [/(^|\.)maps\.apple\.com$/, (_, f) => [f.coordinate, f.q, f.ll, f.center, f.sll]],
  [
    /(^|\.)bing\.com$/,
    (_, { sp, q, where1, cp }) => [
      ...pairs(`^point\\.${SIGNED}_${SIGNED}`, sp),
      ...[q, where1, ...pairs(`^${SIGNED}~${SIGNED}`, cp)],
    ],
  ],
  [/(^|\.)waze\.com$/, (_, { ll }) => [ll]],
];

/** The position in `text`, or null if it holds none that is sure. */
export function readPosition(text: string): Position | null {
  if (text.length > MAX_LENGTH) return null;
  const plain = unwrapped(text);
  const position = readAngles(plain) ?? readGeoUri(plain) ?? readLink(plain);
  return position && Math.abs(position.lat) <= 90 && Math.abs(position.lon) <= 180
    ? position
    : null;
}

export function looksLikeLink(text: string): boolean {
  return /^(https?:|geo:|[\w.-]+\.[a-z]{2,}\/)/i.test(unwrapped(text));
}

export function looksLikePosition(text: string): boolean {
  return /\d[.,°]\s?-?\d|\w\+\w/.test(text);
}

function unwrapped(text: string): string {
  const bare = text
    .replace(INVISIBLE, "")
    .trim()
    .replace(/^[([](.*)[)\]]$/s, "$1")
    .trim();
  return /^(<.*>|".*"|'.*'|“.*”)$/s.test(bare) ? bare.slice(1, -1).trim() : bare;
}

function readAngles(typed: string): Position | null {
  if (typed.length > MAX_ANGLES_LENGTH) return null;
  let text = typed
    .replace(/[−–]/g, "-")
    .replace(/[º˚]/g, "°")
    .replace(/[′’‘]/g, "'")
    .replace(/[″”“]|''/g, '"')
    .replace(/，/g, ",")
    .replace(/；/g, ";")
    .replace(/\s+/g, " ")
    .trim()
    .toUpperCase();
  if (/[NSEW]/.test(text) || DECIMAL_COMMAS.test(text)) text = text.replace(/(\d),(?=\d)/g, "$1.");
  const plain = text.match(PLAIN);
  if (plain) return { lat: degreesIn(plain[1]), lon: degreesIn(plain[2]) };
  const last = text.match(SIDE_LAST);
  if (last) return fromSides({ [last[2]!]: last[1], [last[4]!]: last[3] });
  const first = text.match(SIDE_FIRST);
  return first && fromSides({ [first[1]!]: first[2], [first[3]!]: first[4] });
}

function fromSides({ N, S, E, W }: Fields): Position {
  return { lat: N ? degreesIn(N) : -degreesIn(S), lon: E ? degreesIn(E) : -degreesIn(W) };
}

/** NaN if there is no angle, or it has 60 or more minutes or seconds. */
function degreesIn(angle = ""): number {
  const [degrees = NaN, minutes = 0, seconds = 0] = angle.match(/[\d.]+/g)?.map(Number) ?? [];
  if (minutes >= 60 || seconds >= 60) return NaN;
  return (angle.startsWith("-") ? -1 : 1) * (degrees + minutes / 60 + seconds / 3600);
}

function readGeoUri(text: string): Position | null {
  const [, pair, rest] = text.match(GEO_URI) ?? [];
  const { crs = "wgs84", q } = fieldsOf(rest, /[?&;]/);
  if (pair === undefined || crs.toLowerCase() !== "wgs84") return null;
  const view = readAngles(decoded(pair));
  const isLeftOut = q !== undefined && view?.lat === 0 && view.lon === 0; // As Android does.
  return firstPosition([q]) ?? (isLeftOut ? null : view);
}

function readLink(text: string): Position | null {
  const [, host = "", path = "", query] = text.match(LINK) ?? [];
  const fields = fieldsOf(query, /[?&#]/);
  if (path.includes("/dir/") || ROUTE_FIELDS.some((name) => fields[name])) return null;
  const textsOf = SITES.find(([domain]) => domain.test(host.toLowerCase()))?.[1];
  return firstPosition(textsOf?.(path, fields) ?? []);
}

function firstPosition(texts: Texts): Position | null {
  for (const text of texts.map(decoded)) {
    // The marker is a code, and the view may be somewhere else.
    if (PLUS_CODE.test(text)) return null;
    // A marker may have a label: "PAIR(Home)" or "Home@PAIR".
    const pair = (text.split("(")[0] || unwrapped(text)).split("@").pop()!;
    const position = readAngles(pair.replace(/^loc:/, "").replaceAll("+", " "));
    if (position) return position;
  }
  return null;
}

function pairs(pattern: string, text: string | undefined): string[] {
  return [...decoded(text).matchAll(new RegExp(pattern, "g"))].map(([, a, b]) => `${a},${b}`);
}

function fieldsOf(text: string | undefined, separators: RegExp): Fields {
  const parts = text?.split(separators).map((part) => part.split(/=(.*)/s)) ?? [];
  return Object.fromEntries(parts.map(([name, value]) => [name!.toLowerCase(), value]));
}

function decoded(text = ""): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
