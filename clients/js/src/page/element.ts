/** `<nearish-search>`: from its attributes and properties to a finder in its shadow root. */

import { InputError } from "../errors.js";
import { fill, html } from "./dom.js";
import { Finder } from "./finder.js";
import { Language } from "./language.js";
import { AtlasSource, type BlendClient, BlendSource } from "./sources.js";
import STYLES from "./styles.css";
import type { Words } from "./words.js";

const WORDS_PATIENCE_MS = 5000;

export class NearishSearch extends HTMLElement {
  static observedAttributes = ["src", "words", "lang", "units", "never-reveal", "directions"];

  readonly #root = html("div", { class: "root" });
  #client: BlendClient | null = null;
  #words: Words | null = null;
  #finder: Finder | undefined;
  /** Counts the changes, so that only the last of several takes effect. */
  #changes = 0;

  constructor() {
    super();
    const shadow = this.attachShadow({ mode: "open" });
    shadow.append(this.#root);
    // A strict content security policy forbids a style element, but not this.
    if (shadow.adoptedStyleSheets) {
      const sheet = new CSSStyleSheet();
      sheet.replaceSync(STYLES);
      shadow.adoptedStyleSheets = [sheet];
    }
    // A page may have set these before this script ran, and they would hide the setters.
    for (const name of ["client", "words"] as const) {
      const early = Object.getOwnPropertyDescriptor(this, name);
      if (early && Reflect.deleteProperty(this, name)) this[name] = early.value;
    }
  }

  /** A `blend` client, which is then searched instead of the atlas at `src`. */
  get client(): BlendClient | null {
    return this.#client;
  }

  set client(client: BlendClient | null) {
    if (client != null && typeof client.area !== "function") {
      throw new InputError("client must be a Client of nearish. For an atlas, set src instead.");
    }
    this.#client = client ?? null;
    void this.#restart();
  }

  /** The site's own words, instead of the file that the attribute names. */
  get words(): Words | null {
    return this.#words;
  }

  set words(words: Words | string | null) {
    // Some frameworks set the property where there is one.
    if (typeof words === "string") this.setAttribute("words", words);
    this.#words = typeof words === "object" ? words : null;
    void this.#restart();
  }

  connectedCallback(): void {
    void this.#restart();
  }

  disconnectedCallback(): void {
    void this.#restart();
  }

  attributeChangedCallback(): void {
    void this.#restart();
  }

  async #restart(): Promise<void> {
    const change = ++this.#changes;
    this.#finder?.close();
    await Promise.resolve();
    const [client, src] = [this.#client, this.getAttribute("src")];
    if (change !== this.#changes) return;
    fill(this.#root);
    if (!this.isConnected || (client === null && src === null)) return;
    const words = this.#words ?? (await wordsAt(this.getAttribute("words")));
    if (change !== this.#changes) return;

    const language = new Language(this.#wantedLanguages(), words, this.getAttribute("units"));
    const isWholePage = this.hasAttribute("whole-page");
    const neverReveal = this.hasAttribute("never-reveal");
    setLanguage(this.#root, language);
    if (isWholePage) takeOverPage(language);
    this.#finder = new Finder(this.#root, {
      language,
      directions: this.getAttribute("directions"),
      open: (onProgress) =>
        client
          ? new BlendSource(client)
          : new AtlasSource(new URL(src!, document.baseURI), { neverReveal, onProgress }),
    });
  }

  /** In another's page, the element speaks as that page does. Its own follows the visitor. */
  #wantedLanguages(): string[] {
    const nearest = this.hasAttribute("whole-page") ? this : this.closest("[lang]");
    return [nearest?.getAttribute("lang") ?? "", ...navigator.languages];
  }
}

/** Without the site's words, the search still works in its own. */
async function wordsAt(url: string | null): Promise<Words> {
  if (!url) return {};
  try {
    const signal = AbortSignal.timeout(WORDS_PATIENCE_MS);
    const reply = await fetch(url, { signal, credentials: "omit", referrerPolicy: "no-referrer" });
    if (reply.ok) return { ...(await reply.json()) };
  } catch {
    // It is reported below.
  }
  console.error(`nearish-search: ${url} could not be read as JSON, so its words are not used.`);
  return {};
}

function setLanguage(element: HTMLElement, { tag, isRightToLeft }: Language): void {
  element.lang = tag;
  element.dir = isRightToLeft ? "rtl" : "ltr";
}

/** Give the page its language, a title if it has none, and the worker that keeps it offline. */
function takeOverPage(language: Language): void {
  setLanguage(document.documentElement, language);
  const heading = document.querySelector("h1 bdi");
  document.title ||= language.say("title");
  if (heading) heading.textContent ||= document.title;
  // A page that is not served by HTTPS has no worker, and works without one.
  navigator.serviceWorker?.register("nearish-offline.js").catch(() => {});
}
