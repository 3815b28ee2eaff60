/**
 * True distances on the WGS84 ellipsoid, to some nanometres.
 *
 * A geodesic is a great circle on Bessel's auxiliary sphere, where a latitude is the reduced one
 * and the two ends lie a little farther apart in longitude. That longitude is searched for. The
 * length, and what the ellipsoid takes off the longitude, are integrals along the circle.
 */

import type { Position } from "./position.js";
import { RADIANS_PER_DEGREE } from "./sphere.js";

const FLATTENING = 1 / 298.257223563;
const AXIS_RATIO = 1 - FLATTENING;
const POLAR_RADIUS_M = 6_378_137 * AXIS_RATIO;
const SECOND_ECCENTRICITY_SQUARED = 1 / AXIS_RATIO ** 2 - 1;

const NEARLY_OPPOSITE = 170 * RADIANS_PER_DEGREE; // Up to here, each step gains over a digit.
const MOST_STEPS = 64;
const SETTLED = 1e-16; // Radians.
const NUDGE = 1e-20; // Radians. It picks one of the two routes between opposite latitudes.

// Both integrands are power series in x = k² sin² σ, which is below 0.007.
/** Of √(1 + x). */
const LENGTH_SERIES = [1, 1 / 2, -1 / 8, 1 / 16, -5 / 128, 7 / 256, -21 / 1024];
/** Of (2 - f) / (1 + (1 - f) √(1 + x)). */
const LAG_SERIES = reciprocal(
  LENGTH_SERIES.map((term, power) => (power === 0 ? 1 : (term * AXIS_RATIO) / (1 + AXIS_RATIO))),
);

/** A piece of a great circle. Angles along it count from where it crosses the equator. */
interface Arc {
  readonly start: number;
  readonly angle: number;
  /** The sine of its azimuth at the equator. */
  readonly eastward: number;
}

/** Geodesic metres between two positions. */
export function distanceM(from: Position, to: Position): number {
  const degrees = Math.abs(to.lon - from.lon);
  const isPolar = Math.abs(from.lat) === 90 || Math.abs(to.lat) === 90;
  const apart = isPolar ? 0 : Math.min(degrees, 360 - degrees) * RADIANS_PER_DEGREE;
  const arcAt = arcsBetween(reduced(from.lat), reduced(to.lat));
  const arc = apart < NEARLY_OPPOSITE ? byIteration(arcAt, apart) : byBisection(arcAt, apart);
  return POLAR_RADIUS_M * integral(LENGTH_SERIES, arc);
}

/** The arc for a longitude on the sphere, which is given as the sine and cosine of its half. */
type ArcAt = (sinHalf: number, cosHalf: number) => Arc;

function arcsBetween(first: number, second: number): ArcAt {
  const [sinFirst, cosFirst, cosSecond] = [Math.sin(first), Math.cos(first), Math.cos(second)];
  const [sinGap, cosGap] = [Math.sin(second - first), Math.cos(second - first)];
  const [sinSum, cosSum] = [Math.sin(second + first) || NUDGE, Math.cos(second + first)];
  return (sinHalf, cosHalf) => {
    // In this form no digits cancel, either between neighbours or between antipodes.
    const east = 2 * sinHalf * cosHalf * cosSecond;
    const north = cosHalf ** 2 * sinGap + sinHalf ** 2 * sinSum;
    const sine = Math.sqrt(east ** 2 + north ** 2);
    return {
      start: Math.atan2(sinFirst * sine, cosFirst * north),
      angle: Math.atan2(sine, cosHalf ** 2 * cosGap - sinHalf ** 2 * cosSum),
      eastward: sine === 0 ? 0 : (cosFirst * east) / sine,
    };
  };
}

function byIteration(arcAt: ArcAt, apart: number): Arc {
  let ahead = 0;
  for (let step = 0; ; step++) {
    const arc = arcAt(Math.sin((apart + ahead) / 2), Math.cos((apart + ahead) / 2));
    const next = lag(arc);
    if (Math.abs(next - ahead) <= SETTLED || step === MOST_STEPS) return arc;
    ahead = next;
  }
}

/** On what the longitude lacks of half a turn. That can be tiny, so its logarithm is halved. */
function byBisection(arcAt: ArcAt, apart: number): Arc {
  const lacking = Math.PI - apart;
  let [low, high] = [NUDGE ** 2, lacking];
  for (let step = 0; ; step++) {
    const middle = Math.sqrt(low * high);
    const arc = arcAt(Math.cos(middle / 2), Math.sin(middle / 2));
    if (step === MOST_STEPS) return arc;
    if (middle + lag(arc) > lacking) high = middle;
    else low = middle;
  }
}

/** How much less longitude the geodesic spans than its arc. */
function lag(arc: Arc): number {
  return FLATTENING * arc.eastward * integral(LAG_SERIES, arc);
}

/** Of a power series in k² sin² σ along `arc`, by the reduction formula for powers of a sine. */
function integral(series: readonly number[], { start, angle, eastward }: Arc): number {
  const kSquared = SECOND_ECCENTRICITY_SQUARED * (1 - eastward ** 2);
  const sinStart = Math.sin(start);
  const sinEnd = Math.sin(start + angle);
  let atStart = sinStart * Math.cos(start);
  let atEnd = sinEnd * Math.cos(start + angle);
  let ofPower = angle;
  let scale = 1;
  let sum = angle;
  for (let power = 1; power < series.length; power++) {
    ofPower = ((2 * power - 1) * ofPower - (atEnd - atStart)) / (2 * power);
    scale *= kSquared;
    sum += series[power]! * scale * ofPower;
    atStart *= sinStart ** 2;
    atEnd *= sinEnd ** 2;
  }
  return sum;
}

function reduced(lat: number): number {
  return Math.atan(AXIS_RATIO * Math.tan(lat * RADIANS_PER_DEGREE));
}

/** One over a power series that starts with 1. */
function reciprocal(series: readonly number[]): number[] {
  const terms = [1];
  for (let power = 1; power < series.length; power++) {
    terms.push(-terms.reduce((sum, term, lower) => sum + term * series[power - lower]!, 0));
  }
  return terms;
}
