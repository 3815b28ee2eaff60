/** The whole search: what the visitor has chosen, and what is shown for it. */

import type { Progress } from "../atlas/index.js";
import { checkDecompression } from "../platform/gzip.js";
import { button, fill, html, icon, isolated } from "./dom.js";
import { Footer } from "./footer.js";
import type { Language } from "./language.js";
import { Categories, lookUp } from "./lookup.js";
import { Results } from "./results.js";
import type { About, Answer, Source } from "./sources.js";
import { What } from "./what.js";
import { type Origin, Where } from "./where.js";
import type { Key } from "./words.js";

const PAGE_SIZE = 10;
const WITHOUT_DETAILS_MS = 400; // If the details take longer, the names are shown first.
const OPEN_MARKS_MS = 60_000;
const PROBLEMS: Readonly<Record<string, Key>> = {
  OutsideAreaError: "outside",
  PlatformError: "unsupported",
  UnavailableError: "unavailable",
};

export interface Settings {
  readonly language: Language;
  /** The link to directions, with `{lat}` and `{lon}`. Null is the device's usual map. */
  readonly directions: string | null;
  readonly open: (onProgress: (progress: Progress) => void) => Source;
}

export class Finder {
  readonly #language: Language;
  readonly #settings: Settings;
  readonly #closing = new AbortController();
  readonly #where: Where;
  readonly #what: What;
  readonly #results: Results;
  readonly #footer: Footer;
  readonly #problem = html("div", { class: "problem", role: "alert" });
  readonly #progress = html("div", { class: "progress" });
  /** Its `data-screen` is `loading`, `start`, `results` or `failed`. */
  readonly #layout: HTMLElement;
  #source!: Source;
  #about: About | undefined;
  #categories: Categories | undefined;
  #origin: Origin | null = null; // The position lives here, and is never stored or sent.
  #count = PAGE_SIZE;
  #searching = new AbortController();

  constructor(root: HTMLElement, settings: Settings) {
    const { language, directions } = settings;
    this.#language = language;
    this.#settings = settings;
    this.#where = new Where(language, (origin) => this.#searchFrom(origin));
    this.#what = new What(language, () => this.#search(PAGE_SIZE));
    this.#results = new Results(language, directions, {
      onMore: () => this.#search(this.#count + PAGE_SIZE),
      onShowAll: () => this.#what.clear(),
    });
    this.#footer = new Footer(language);
    const lead = [html("h2", {}, language.say("lead")), html("p", {}, language.say("leadMore"))];
    this.#layout = html(
      "div",
      { class: "layout" },
      html(
        "div",
        { class: "controls" },
        html("div", { class: "lead" }, ...lead),
        this.#where.element,
        this.#what.element,
        this.#footer.privacy,
        this.#results.radar,
      ),
      html("div", { class: "output" }, this.#problem, this.#progress, this.#results.element),
      this.#footer.credits,
    );
    fill(root, this.#layout);
    this.#keepOpenMarksCurrent();
    void this.#open();
  }

  close(): void {
    this.#closing.abort();
    this.#searching.abort();
  }

  /** Nobody can choose an origin before they have been told what the host can learn of it. */
  async #open(): Promise<void> {
    this.#show("loading");
    this.#showProgress(null);
    try {
      checkDecompression();
      this.#source = this.#settings.open((progress) => this.#showProgress(progress));
      const about = await this.#source.about(null);
      const towns = this.#source.prepare();
      this.#where.offer(about, towns);
      towns.then((each) => this.#footer.creditTowns(each?.credit ?? "")).catch(report);
      this.#learn(about);
      this.#show("start");
    } catch (error) {
      this.#fail(error, () => this.#open());
    }
  }

  #searchFrom(origin: Origin): void {
    this.#origin = origin;
    this.#show("results");
    this.#showProgress(null);
    this.#results.begin(origin);
    void this.#search(PAGE_SIZE);
  }

  async #search(count: number): Promise<void> {
    const origin = this.#origin;
    if (origin === null) return;
    this.#count = count;
    this.#searching.abort();
    this.#searching = new AbortController();
    const { signal } = this.#searching;
    let isAnswered = false;
    this.#results.element.ariaBusy = "true";
    try {
      const about = await this.#source.about(origin);
      signal.throwIfAborted();
      const isPromiseBroken =
        this.#about!.learns === "learnsNothing" && about.learns !== "learnsNothing";
      this.#learn(about);
      if (isPromiseBroken) return this.#startAgain("changed");

      const { onlyOpen } = this.#what;
      const wish = this.#what.wish(this.#categories!);
      // One more than is shown tells whether there are more.
      const ask = { lat: origin.lat, lon: origin.lon, nearest: count + 1, onlyOpen, signal };
      const answer = async (details: boolean): Promise<void> => {
        const openAt = details && about.hasHours ? new Date() : undefined;
        const found: Answer = await lookUp(this.#source, wish, { ...ask, details, openAt });
        if (signal.aborted || isAnswered) return;
        isAnswered = details;
        this.#results.show(found, { count, onlyOpen, hasMarks: !!openAt, isFinal: details });
      };
      const namesFirst = setTimeout(() => answer(false).catch(() => {}), WITHOUT_DETAILS_MS);
      await answer(true).finally(() => clearTimeout(namesFirst));
      if (!signal.aborted) fill(this.#progress);
    } catch (error) {
      isAnswered = true;
      // A copy of the origin, since a source may remember how it fared with this one.
      if (!signal.aborted) this.#fail(error, () => this.#searchFrom({ ...origin }));
    }
  }

  #learn(about: About): void {
    this.#about = about;
    if (this.#categories?.all.join() !== about.categories.join()) {
      this.#categories = new Categories(about.categories, this.#language);
    }
    this.#what.offer(about);
    this.#footer.show(about);
  }

  #startAgain(why: Key): void {
    this.#origin = null;
    this.#show("start");
    this.#where.refuse(why);
  }

  /** Only the button tries again. If typing did, the host could count the letters. */
  #fail(error: unknown, retry: () => void): void {
    const key = PROBLEMS[(error as Error).name] ?? "broken";
    if (key === "outside") {
      this.#startAgain(key);
      return;
    }
    report(error);
    this.#origin = null;
    this.#show("failed");
    const again =
      key !== "unsupported" && button({ class: "primary" }, retry, this.#language.say("retry"));
    fill(this.#problem, icon("alert"), html("p", {}, this.#language.say(key)), again);
    // Whatever had the focus is now hidden. A page that has only just loaded keeps it.
    if (again && this.#about) again.focus();
  }

  #show(screen: string): void {
    this.#layout.dataset.screen = screen;
    fill(this.#problem);
    fill(this.#progress);
  }

  /** With null, how much there is to load is not known yet. */
  #showProgress(progress: Progress | null): void {
    const language = this.#language;
    if (progress && progress.loadedBytes >= progress.totalBytes) {
      if (this.#origin === null) fill(this.#progress);
      return;
    }
    if (this.#layout.dataset.screen === "failed") return;
    const label = language.say("loading");
    const bar = html("progress", { "aria-label": label });
    let amount = "";
    if (progress) {
      const { loadedBytes, totalBytes } = progress;
      bar.value = loadedBytes / totalBytes;
      const [loaded, total] = [language.size(loadedBytes), language.size(totalBytes)];
      amount = language.say("progress", { loaded, total });
    }
    fill(this.#progress, html("span", {}, label), isolated(amount), bar);
  }

  #keepOpenMarksCurrent(): void {
    const { signal } = this.#closing;
    const refresh = () => {
      if (this.#about?.hasHours && !document.hidden) void this.#search(this.#count);
    };
    const timer = setInterval(refresh, OPEN_MARKS_MS);
    document.addEventListener("visibilitychange", refresh, { signal });
    signal.addEventListener("abort", () => clearInterval(timer));
  }
}

/** For the site's developer. No error of nearish holds a position. */
function report(error: unknown): void {
  console.error(`nearish-search: ${error}`);
}
