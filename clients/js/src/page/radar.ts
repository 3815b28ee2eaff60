/** The places as dots around the origin. A map would have to be fetched, and tell where that is. */

import type { Match } from "../answers/match.js";
import type { Position } from "../geo/position.js";
import { RADIANS_PER_DEGREE } from "../geo/sphere.js";
import { fill, html, svg } from "./dom.js";
import type { Language } from "./language.js";

const RADIUS = 128; // Of the farthest place, in a picture that reaches 150 each way.
const DOT_RADIUS = 10;
const SMALL_DOT_RADIUS = 3.5;
const LEAST_REACH_M = 20;

export class Radar {
  readonly element = html("div", { class: "radar" });
  readonly #language: Language;
  #spots: { readonly x: number; readonly y: number }[] = [];
  #pointed = svg("g", { class: "pointed" });

  constructor(language: Language) {
    this.#language = language;
  }

  draw(origin: Position, places: readonly Match[]): void {
    const language = this.#language;
    const reachM = Math.max(places.at(-1)?.distanceM ?? 0, LEAST_REACH_M);
    this.#spots = places.map((place) => {
      const [length, angle] = [
        (RADIUS * place.distanceM) / reachM,
        bearing(origin, place) * RADIANS_PER_DEGREE,
      ];
      return { x: length * Math.sin(angle), y: -length * Math.cos(angle) };
    });
    // A place gets its number only where that covers no nearer one's.
    const numbered: number[] = [];
    const small: SVGElement[] = [];
    for (const [at, { x, y }] of this.#spots.entries()) {
      const covers = (other: number) =>
        Math.hypot(x - this.#spots[other]!.x, y - this.#spots[other]!.y) < 1.7 * DOT_RADIUS;
      if (numbered.some(covers))
        small.push(svg("circle", { class: "dot", cx: x, cy: y, r: SMALL_DOT_RADIUS }));
      else numbered.push(at);
    }
    fill(this.#pointed);
    const picture = svg(
      "svg",
      { viewBox: "-150 -150 300 300", role: "img", "aria-label": language.say("radar") },
      svg("circle", { class: "ground", r: RADIUS }),
      svg("circle", { class: "ring", r: RADIUS / 2 }),
      svg("path", { class: "ring", d: `M0 ${-RADIUS}V${RADIUS}M${-RADIUS} 0H${RADIUS}` }),
      svg("text", { y: -RADIUS - 14 }, language.say("north")),
      svg("text", { y: RADIUS + 15 }, language.distance(reachM)),
      svg("circle", { class: "origin", r: 5 }),
      ...small,
      ...numbered.reverse().map((at) => this.#numberedDot(at)),
      this.#pointed,
    );
    fill(this.element, places.length > 0 && picture);
  }

  /** Bring one place to the front, or with -1 none. */
  point(at: number): void {
    fill(this.#pointed, at >= 0 && this.#numberedDot(at));
  }

  #numberedDot(at: number): SVGElement {
    const { x, y } = this.#spots[at]!;
    const parts = [
      svg("circle", { r: DOT_RADIUS }),
      svg("text", {}, this.#language.number(at + 1)),
    ];
    return svg("g", { class: "dot", transform: `translate(${x} ${y})` }, ...parts);
  }
}

/** Degrees clockwise from north, along the shortest way. */
export function bearing(from: Position, to: Position): number {
  const [lat, toLat, east] = [
    from.lat * RADIANS_PER_DEGREE,
    to.lat * RADIANS_PER_DEGREE,
    (to.lon - from.lon) * RADIANS_PER_DEGREE,
  ];
  const north = Math.cos(lat) * Math.sin(toLat) - Math.sin(lat) * Math.cos(toLat) * Math.cos(east);
  return Math.atan2(Math.sin(east) * Math.cos(toLat), north) / RADIANS_PER_DEGREE;
}
