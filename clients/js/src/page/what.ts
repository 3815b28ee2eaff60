/** What the visitor is looking for: one box, and chips that fill it. */

import { button, fill, form, html, icon, isolated, PRIVATE_INPUT } from "./dom.js";
import type { Language } from "./language.js";
import type { Categories, Wish } from "./lookup.js";
import type { About } from "./sources.js";

const MOST_CHIPS = 8;
const MAX_LENGTH = 100;
const TYPING_PAUSE_MS = 120;

export class What {
  readonly element: HTMLElement;
  onlyOpen = false;
  readonly #language: Language;
  readonly #onChange: () => void;
  readonly #input: HTMLInputElement;
  readonly #clear: HTMLElement;
  readonly #openChip: HTMLElement;
  readonly #chipRow: HTMLElement;
  #chips = new Map<string, HTMLElement>();
  /** The chip whose words are in the box. */
  #category: string | null = null;
  #typing: number | undefined;

  constructor(language: Language, onChange: () => void) {
    this.#language = language;
    this.#onChange = onChange;
    const label = language.say("what");
    this.#input = html("input", {
      ...PRIVATE_INPUT,
      type: "search",
      "aria-label": label,
      placeholder: label,
      maxlength: MAX_LENGTH,
      enterkeyhint: "search",
    });
    this.#input.addEventListener("input", () => {
      this.#category = null;
      this.#changed(TYPING_PAUSE_MS);
    });
    const clear = () => {
      this.#choose(null);
      this.#input.focus();
    };
    this.#clear = button({ "aria-label": language.say("clear") }, clear, icon("clear"));
    const toggleOpen = () => {
      this.onlyOpen = !this.onlyOpen;
      this.#changed();
    };
    this.#openChip = button({ class: "chip" }, toggleOpen, icon("clock"), language.say("openNow"));
    this.#chipRow = html("div", {
      class: "chips",
      role: "group",
      "aria-label": language.say("filters"),
    });
    const putKeyboardAway = () => matchMedia("(pointer: coarse)").matches && this.#input.blur();
    const field = html("div", { class: "field" }, icon("search"), this.#input, this.#clear);
    this.element = form({ class: "what" }, putKeyboardAway, field, this.#chipRow);
  }

  offer({ categories, hasHours }: About): void {
    this.#openChip.hidden = !hasHours;
    this.onlyOpen &&= hasHours;
    if (!categories.includes(this.#category!)) this.#category = null;
    const common = categories.length > 1 ? categories.filter(Boolean).slice(0, MOST_CHIPS) : [];
    if (!this.#openChip.parentNode || common.join() !== [...this.#chips.keys()].join()) {
      this.#chips = new Map(common.map((category) => [category, this.#chip(category)]));
      fill(this.#chipRow, this.#openChip, ...this.#chips.values());
    }
    this.#chipRow.hidden = !hasHours && common.length === 0;
    this.#draw();
  }

  wish(categories: Categories): Wish {
    if (this.#category === null) return categories.wishFor(this.#input.value);
    return { categories: [this.#category], name: "", isWholeWord: false };
  }

  clear(): void {
    this.onlyOpen = false;
    this.#choose(null);
  }

  #chip(category: string): HTMLElement {
    const toggle = () => this.#choose(this.#category === category ? null : category);
    return button({ class: "chip" }, toggle, isolated(this.#language.category(category)));
  }

  #choose(category: string | null): void {
    this.#category = category;
    this.#input.value = category === null ? "" : this.#language.category(category);
    this.#changed();
  }

  #changed(pauseMs = 0): void {
    this.#draw();
    clearTimeout(this.#typing);
    if (pauseMs > 0) this.#typing = setTimeout(this.#onChange, pauseMs);
    else this.#onChange();
  }

  #draw(): void {
    this.#clear.hidden = this.#input.value === "";
    this.#openChip.setAttribute("aria-pressed", `${this.onlyOpen}`);
    for (const [category, chip] of this.#chips) {
      chip.setAttribute("aria-pressed", `${category === this.#category}`);
    }
  }
}
