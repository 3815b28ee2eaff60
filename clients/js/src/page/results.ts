/** The list of places, with what it lacks. */

import type { AtlasMatch } from "../atlas/index.js";
import { button, fill, html, icon, isolated } from "./dom.js";
import type { Language } from "./language.js";
import { placeItem } from "./place.js";
import { Radar } from "./radar.js";
import type { Answer } from "./sources.js";
import type { Origin } from "./where.js";

interface Actions {
  readonly onMore: () => void;
  readonly onShowAll: () => void;
}

interface Showing {
  /** The answer has one place more, if there are more. */
  readonly count: number;
  readonly onlyOpen: boolean;
  /** Whether each place's `open` was asked for. */
  readonly hasMarks: boolean;
  /** False while the details are on their way. */
  readonly isFinal: boolean;
}

export class Results {
  readonly element: HTMLElement;
  readonly radar: HTMLElement;
  readonly #language: Language;
  readonly #directions: string | null;
  readonly #radar: Radar;
  readonly #heading = html("h2", { tabindex: -1 });
  readonly #status = html("p", { class: "unseen", role: "status" });
  readonly #notices = html("div", { class: "notices" });
  readonly #list = html("ol", { class: "places", role: "list" }); // Safari drops the role with the markers.
  readonly #advice = html("p");
  readonly #nothing: HTMLElement;
  readonly #more: HTMLElement;
  #origin!: Origin;
  /** What each item shows. One that stays the same is not drawn again, and so keeps the focus. */
  #drawn: string[] = [];
  /** The item that gets the focus when it comes. */
  #awaited = -1;

  constructor(language: Language, directions: string | null, { onMore, onShowAll }: Actions) {
    this.#language = language;
    this.#directions = directions;
    this.#radar = new Radar(language);
    this.radar = this.#radar.element;
    const showMore = () => {
      this.#awaited = this.#drawn.length;
      onMore();
    };
    const showAll = () => {
      this.#heading.focus();
      onShowAll();
    };
    this.#more = button({ class: "more plain" }, showMore, language.say("more"));
    this.#nothing = html(
      "div",
      { class: "nothing" },
      icon("search"),
      html("h3", {}, language.say("nothing")),
      this.#advice,
      button({ class: "plain" }, showAll, language.say("showAll")),
    );
    const parts = [this.#heading, this.#notices, this.#list, this.#nothing, this.#more];
    this.element = html("div", { class: "results" }, ...parts, this.#status);
    for (const type of ["pointerover", "focusin"]) {
      this.#list.addEventListener(type, ({ target }) => {
        this.#radar.point([...this.#list.children].indexOf((target as Element).closest("li")!));
      });
    }
    this.#list.addEventListener("pointerleave", () => this.#radar.point(-1));
  }

  /** Clear the last origin's places. The focus leaves the field, which puts a phone's keys away. */
  begin(origin: Origin): void {
    this.#origin = origin;
    const [before, after] = this.#language.say("nearOrigin").split("{origin}");
    if (origin.name === null) fill(this.#heading, this.#language.say("nearYou"));
    else fill(this.#heading, before, after !== undefined && isolated(origin.name), after);
    this.#draw([], false);
    fill(this.#notices);
    this.#nothing.hidden = this.#more.hidden = true;
    this.#heading.focus({ preventScroll: true });
  }

  show(answer: Answer, { count, onlyOpen, hasMarks, isFinal }: Showing): void {
    const language = this.#language;
    const places = answer.places.slice(0, count);
    const hasMore = answer.places.length > count;
    this.#draw(places, hasMarks);
    const notices = this.#noticesOf(answer, hasMore ? places.at(-1)!.distanceM : Infinity, isFinal);
    fill(this.#notices, ...notices.map((text) => html("p", { class: "note" }, text)));
    this.#advice.textContent = language.say(onlyOpen ? "tryClosed" : "tryOther");
    this.#nothing.hidden = places.length > 0;
    this.#more.hidden = !hasMore;
    const summary = language.say(places.length > 0 ? "shown" : "nothing", { count: places.length });
    const status = [summary, ...notices].join(". ");
    if (this.#status.textContent !== status) this.#status.textContent = status;
    this.#list.children[this.#awaited]?.querySelector("h3")?.focus();
    if (isFinal) this.#awaited = -1;
    this.element.ariaBusy = `${!isFinal}`;
  }

  #noticesOf({ offline, completeWithinM, hasDetails }: Answer, reachM: number, isFinal: boolean) {
    const language = this.#language;
    const notices = offline ? [language.say("offline")] : [];
    if (completeWithinM === 0) notices.push(language.say("noData"));
    else if (reachM > completeWithinM) {
      notices.push(language.say("incomplete", { distance: language.distance(completeWithinM) }));
    }
    if (isFinal && !hasDetails) notices.push(language.say("noDetails"));
    return notices;
  }

  #draw(places: readonly AtlasMatch[], hasMarks: boolean): void {
    const view = {
      language: this.#language,
      origin: this.#origin,
      directions: this.#directions,
      hasMarks,
    };
    const items = this.#list.children;
    const drawn = places.map((place) => JSON.stringify([place, hasMarks]));
    for (const [at, place] of places.entries()) {
      if (drawn[at] === this.#drawn[at]) continue;
      const item = placeItem(place, at + 1, view);
      if (at < items.length) items[at]!.replaceWith(item);
      else this.#list.append(item);
    }
    while (items.length > places.length) this.#list.lastChild!.remove();
    this.#drawn = drawn;
    this.#list.hidden = places.length === 0;
    this.#radar.draw(this.#origin, places);
  }
}
