/** One place in the list. All its text is other people's. */

import { isLink } from "../answers/match.js";
import type { AtlasMatch } from "../atlas/index.js";
import type { Position } from "../geo/position.js";
import { type Child, html, type Icon, icon, isolated, link } from "./dom.js";
import type { Language } from "./language.js";
import { bearing } from "./radar.js";

const MOST_CATEGORIES = 3;
// These have a place of their own, or are there only to be searched.
const NO_FACTS = ["address", "opening_hours", "cuisine", "id", "other_names", "brand", "outline"];
const PHONE = /^(\+?[\d\s().\-/\u2010-\u2015]{3,30}?)(?:\s*(?:x|ext\.?)\s*(\d+))?$/i;

export interface View {
  readonly language: Language;
  readonly origin: Position;
  readonly directions: string | null;
  /** Whether the place's `open` was asked for. */
  readonly hasMarks: boolean;
}

export function placeItem(place: AtlasMatch, number: number, view: View): HTMLElement {
  const { language } = view;
  const { address, opening_hours: hours } = place.details;
  const kinds = place.categories
    .filter(Boolean)
    .slice(0, MOST_CATEGORIES)
    .map((each) => language.category(each));
  const name = place.name || kinds.shift() || language.say("place");
  const id = `place-${number}`;
  const summary = [view.hasMarks && hours && mark(place, language), ...kinds.map(isolated)];
  return html(
    "li",
    {},
    html("span", { class: "number", "aria-hidden": "true" }, language.number(number)),
    html("h3", { id, tabindex: -1 }, text(name)),
    html(
      "p",
      { class: "distance" },
      isolated(language.distance(place.distanceM)),
      arrow(place, view.origin),
    ),
    html(
      "div",
      { class: "body" },
      html("p", { class: "summary" }, ...summary),
      address && line("pin", "address", text(address)),
      hours && line("clock", "hours", ...language.hours(hours).map(isolated)),
      ...facts(place, language),
      html("p", { class: "actions" }, ...actions(place, id, view)),
    ),
  );
}

/** Capitals look larger than they are, so a list that has nothing else is set smaller. */
function text(words: string): HTMLElement {
  const isShouted = words.length > 8 && /\p{Lu}/u.test(words) && !/\p{Ll}/u.test(words);
  return html("bdi", { class: isShouted && "capitals" }, words);
}

function line(symbol: Icon, kind: string, ...children: Child[]): HTMLElement {
  return html("p", { class: "line" }, icon(symbol), html("span", { class: kind }, ...children));
}

function mark({ open }: AtlasMatch, language: Language): HTMLElement {
  const state = open === null ? "unknown" : open ? "open" : "closed";
  return html("span", { class: `mark ${state}` }, language.say(state));
}

function arrow(place: AtlasMatch, origin: Position): Child {
  const symbol = icon("arrow");
  symbol.style.rotate = `${bearing(origin, place)}deg`;
  return place.distanceM >= 1 && symbol;
}

/** The details that the list's owner chose to publish, and any that could not be made a link. */
function facts({ details }: AtlasMatch, language: Language): Child[] {
  return Object.entries(details).map(([key, value = ""]) => {
    if (key === "wheelchair") return value === "yes" && line("check", "fact", language.say(key));
    const isAction = key === "phone" ? dialled(value) : key === "website" && isLink(value);
    if (isAction || NO_FACTS.includes(key) || value === "") return null;
    const shown = isLink(value) ? link({ href: value }, isolated(value)) : isolated(value);
    return line("info", "fact", isolated(language.detail(key)), ": ", shown);
  });
}

function actions(place: AtlasMatch, id: string, { language, directions }: View): Child[] {
  const { phone = "", website } = place.details;
  const action = (name: "directions" | "call" | "website", href: string, more?: Child) =>
    link({ href, "aria-describedby": id }, icon(name), language.say(name), more);
  const call = dialled(phone);
  return [
    action("directions", directionsTo(place, directions ?? usualMap())),
    call && action("call", call, html("span", { class: "phone", dir: "ltr" }, firstOf(phone))),
    isLink(website) && action("website", website),
  ];
}

/** The `tel:` link to the first number in `phone`; null if it is not plainly one. */
function dialled(phone: string): string | null {
  const [, number, extension] =
    firstOf(phone)
      .replace(/^(\+\d+ ?)\(0\)/, "$1")
      .match(PHONE) ?? [];
  const digits = number?.replace(/[^+\d]/g, "") ?? "";
  if (!/^\+?\d{3,15}$/.test(digits)) return null;
  return `tel:${digits}${extension ? `;ext=${extension}` : ""}`;
}

function firstOf(phone: string): string {
  return phone.split(/[;,]| \/ /)[0]!.trim();
}

/** It names the destination alone. The map asks for the start itself, if the visitor lets it. */
function directionsTo({ lat, lon }: Position, template: string): string {
  return template.replaceAll("{lat}", lat.toFixed(6)).replaceAll("{lon}", lon.toFixed(6));
}

function usualMap(): string {
  const { userAgent } = navigator;
  if (/Android/.test(userAgent)) return "geo:{lat},{lon}?q={lat},{lon}";
  if (/iPhone|iPad|Macintosh/.test(userAgent)) return "https://maps.apple.com/?daddr={lat},{lon}";
  return "https://www.openstreetmap.org/directions?route=%3B{lat}%2C{lon}";
}
