/** Where to search from: the device's position, a town, or a position that is pasted. */

import type { Position } from "../geo/position.js";
import { button, fill, form, html, icon, isolated, PRIVATE_INPUT } from "./dom.js";
import { type Language, readable } from "./language.js";
import { looksLikeLink, looksLikePosition, readPosition } from "./pasted.js";
import type { About } from "./sources.js";
import type { Town, Towns } from "./towns.js";
import type { Key } from "./words.js";

const LOCATING = { enableHighAccuracy: true, timeout: 15_000, maximumAge: 60_000 };
const PERMISSION_DENIED = 1;
const ROUGH_M = 1000;
const PASTED_DECIMALS = 5;
const STEPS: Readonly<Record<string, number>> = { ArrowDown: 1, ArrowUp: -1 };

export interface Origin extends Position {
  /** Null for the device's own position. */
  readonly name: string | null;
}

interface Option {
  readonly origin: Origin;
  readonly text: string;
  readonly aside: string;
}

export class Where {
  readonly element: HTMLElement;
  readonly #language: Language;
  readonly #onOrigin: (origin: Origin) => void;
  readonly #label = html("label", { for: "where" });
  readonly #input: HTMLInputElement;
  readonly #list: HTMLElement;
  readonly #note = html("p", { class: "note", id: "where-note", role: "status" });
  readonly #locate: HTMLElement;
  readonly #sample = html("div", { class: "sample" });
  /** Undefined while they load, and null if there are none. */
  #towns: Towns | null | undefined;
  #townsLoaded: Promise<unknown> | undefined;
  #hasTowns = false;
  #options: readonly Option[] = [];
  #active = -1;
  /** Counts the visitor's moves, so that a position that comes late does not undo one. */
  #moves = 0;

  constructor(language: Language, onOrigin: (origin: Origin) => void) {
    this.#language = language;
    this.#onOrigin = onOrigin;
    const input = html("input", {
      ...PRIVATE_INPUT,
      id: "where",
      role: "combobox",
      enterkeyhint: "go",
      "aria-autocomplete": "list",
      "aria-controls": "suggestions",
      "aria-describedby": "where-note",
    });
    this.#input = input;
    input.addEventListener("input", () => this.#typed());
    input.addEventListener("keydown", (event) => this.#pressed(event));
    input.addEventListener("focus", () => input.select());
    input.addEventListener("blur", () => this.#showOptions([]));
    this.#list = html("ul", {
      id: "suggestions",
      role: "listbox",
      "aria-label": language.say("suggestions"),
    });
    this.#list.addEventListener("mousedown", (event) => event.preventDefault()); // Keeps the focus.
    const locate = language.say("locate");
    this.#locate = button(
      { class: "locate primary", title: locate },
      () => this.#findDevice(),
      icon("locate"),
      html("span", {}, locate),
    );
    this.element = form(
      { class: "where" },
      () => this.#submit(),
      this.#label,
      html("div", { class: "field" }, icon("pin"), input, this.#list),
      this.#note,
      html("p", { class: "or" }, language.say("or")),
      this.#locate,
      this.#sample,
    );
    this.#showOptions([]);
  }

  offer({ hasTowns, sample }: About, towns: Promise<Towns | null>): void {
    const language = this.#language;
    this.#hasTowns = hasTowns;
    this.#label.textContent = language.say(hasTowns ? "where" : "whereWithoutTowns");
    this.#input.placeholder = hasTowns ? language.say("whereHint") : "";
    this.#townsLoaded = towns
      .catch(() => null)
      .then((loaded) => {
        this.#towns = loaded;
        if (this.#input.matches(":focus")) this.#suggest();
      });
    if (sample === null) return;
    const name = sample.town.length <= 3 ? sample.town.toUpperCase() : readable(sample.town);
    const choose = () => this.#choose({ lat: sample.lat, lon: sample.lon, name });
    fill(this.#sample, button({ class: "plain" }, choose, language.say("sample", { town: name })));
  }

  /** Say why the visitor must enter somewhere, and take them to the field. */
  refuse(why: Key): void {
    this.#input.value = "";
    this.#input.focus();
    this.#say(why);
  }

  #typed(): void {
    this.#moves++;
    this.#locate.ariaBusy = "false";
    this.#suggest();
  }

  /** Gives the option that may be taken without asking, or else why there is none. */
  #suggest(): Option | Key | null {
    const text = this.#input.value.trim();
    const { options, problem } = this.#optionsFor(text);
    this.#showOptions(options);
    // Half a position is no mistake yet.
    this.#say(problem === "badPosition" ? null : problem);
    return problem ?? options[0] ?? null;
  }

  #optionsFor(text: string): { options: Option[]; problem: Key | null } {
    const none = (problem: Key | null) => ({ options: [], problem });
    if (text === "") return none(null);
    const position = readPosition(text);
    const isPosition = position !== null && (!this.#hasTowns || /[^\d -]/.test(text));
    if (isPosition) return { options: [this.#pastedOption(position)], problem: null };
    if (looksLikeLink(text)) return none("badLink");
    if (looksLikePosition(text) || !this.#hasTowns) return none("badPosition");
    if (!this.#towns) return none(this.#towns === null ? "noTowns" : null);
    const { towns, areGuesses } = this.#towns.suggest(text);
    if (towns.length === 0) return none("noTown");
    const options = towns.map((town) => this.#townOption(town));
    return { options, problem: areGuesses ? "similarTowns" : null };
  }

  #pastedOption({ lat, lon }: Position): Option {
    const name = [lat, lon].map((degrees) => +degrees.toFixed(PASTED_DECIMALS)).join(", ");
    return { origin: { lat, lon, name }, text: this.#language.say("pasted"), aside: name };
  }

  #townOption({ name, state, near, lat, lon }: Town): Option {
    const nearby = near && this.#language.say("nearTown", { town: near });
    const origin = { lat, lon, name: state ? `${name}, ${state}` : name };
    return { origin, text: name, aside: [state, nearby].filter(Boolean).join(", ") };
  }

  #showOptions(options: readonly Option[]): void {
    this.#options = options;
    const items = options.map(({ origin, text, aside }, at) => {
      const item = html(
        "li",
        { id: `option-${at}`, role: "option" },
        isolated(text),
        " ",
        isolated(aside),
      );
      item.addEventListener("click", () => this.#choose(origin));
      return item;
    });
    fill(this.#list, ...items);
    this.#list.hidden = options.length === 0;
    this.#input.setAttribute("aria-expanded", `${options.length > 0}`);
    this.#activate(-1);
  }

  #activate(active: number): void {
    this.#active = active;
    for (const [at, item] of [...this.#list.children].entries()) {
      item.setAttribute("aria-selected", `${at === active}`);
    }
    if (active < 0) this.#input.removeAttribute("aria-activedescendant");
    else this.#input.setAttribute("aria-activedescendant", `option-${active}`);
  }

  #pressed(event: KeyboardEvent): void {
    const step = STEPS[event.key];
    if (event.isComposing) return;
    if (event.key === "Escape" && this.#options.length > 0) {
      event.preventDefault(); // Or a dialog around the element would close too.
      this.#showOptions([]);
    } else if (step) {
      event.preventDefault();
      if (this.#options.length === 0) this.#suggest();
      const count = this.#options.length;
      const from = this.#active < 0 && step < 0 ? 0 : this.#active;
      if (count > 0) this.#activate((from + step + count) % count);
    }
  }

  async #submit(): Promise<void> {
    const move = ++this.#moves;
    const active = this.#options[this.#active];
    if (active) return this.#choose(active.origin);
    if (this.#suggest() === null) await this.#townsLoaded;
    if (move !== this.#moves) return;
    const outcome = this.#suggest();
    if (typeof outcome === "string") this.#say(outcome);
    else if (outcome) this.#choose(outcome.origin);
  }

  #findDevice(): void {
    const move = ++this.#moves;
    const onFound = ({ coords }: GeolocationPosition) => {
      if (move !== this.#moves) return;
      this.#choose({ lat: coords.latitude, lon: coords.longitude, name: null });
      const distance = this.#language.distance(coords.accuracy);
      if (coords.accuracy > ROUGH_M) this.#say("rough", { distance });
    };
    const onFailed = (error?: GeolocationPositionError) => {
      if (move !== this.#moves) return;
      this.#locate.ariaBusy = "false";
      this.refuse(error?.code === PERMISSION_DENIED ? "denied" : "notLocated");
    };
    this.#locate.ariaBusy = "true";
    this.#say("locating");
    if (navigator.geolocation)
      navigator.geolocation.getCurrentPosition(onFound, onFailed, LOCATING);
    else onFailed();
  }

  #choose(origin: Origin): void {
    this.#moves++;
    this.#locate.ariaBusy = "false";
    this.#input.value = origin.name ?? this.#language.say("yourLocation");
    this.#showOptions([]);
    this.#say(null);
    this.#onOrigin(origin);
  }

  #say(key: Key | null, values?: Record<string, string>): void {
    const text = key ? this.#language.say(key, values) : "";
    this.#note.classList.toggle("calm", key === "locating");
    if (this.#note.textContent !== text) this.#note.textContent = text; // Or it is read out again.
  }
}
