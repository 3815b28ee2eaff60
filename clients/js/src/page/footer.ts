/** What the host can learn, and whose data this is. */

import { isLink } from "../answers/match.js";
import { type Child, fill, html, icon, link } from "./dom.js";
import type { Language } from "./language.js";
import type { About } from "./sources.js";

const ADDRESS = /\((https?:\/\/[^\s()]+)\)/;

export class Footer {
  readonly privacy = html("p", { class: "privacy" });
  readonly credits: HTMLElement;
  readonly #language: Language;
  readonly #places = html("p");
  readonly #towns = html("p");
  #shown = "";

  constructor(language: Language) {
    this.#language = language;
    this.credits = html("div", { class: "credits" }, this.#places, this.#towns);
  }

  show({ learns, regions, asOf, attribution }: About): void {
    const language = this.#language;
    const privacy = language.say(learns, { count: regions });
    const date = asOf && language.say("asOf", { date: language.date(asOf) });
    if (this.#shown === privacy + date + attribution) return; // A link here may have the focus.
    this.#shown = privacy + date + attribution;
    fill(this.privacy, icon("lock"), html("span", {}, privacy));
    fill(this.#places, date, date && attribution && " · ", credit(attribution));
  }

  creditTowns(text: string): void {
    if (text) fill(this.#towns, `${this.#language.say("townsCredit")} `, credit(text));
  }
}

/** In `Source, Licence (https://…); Other`, the words before each address link to it. */
function credit(text: string): Child {
  const parts = text.split("; ").map((part) => {
    const [before, address, after] = part.split(ADDRESS);
    return isLink(address) && before && !after ? link({ href: address }, before.trim()) : part;
  });
  return html("bdi", {}, ...parts.flatMap((part, at) => [at > 0 && "; ", part]));
}
