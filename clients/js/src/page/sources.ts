/** Where the places come from: an atlas or a `blend` client, behind one interface. */

import { checkQuestion } from "../answers/question.js";
import { placeTest, understand } from "../answers/understanding.js";
import { Atlas, type AtlasMatch, type AtlasOptions } from "../atlas/index.js";
import type { Client } from "../blend/client.js";
import type { SearchResult } from "../blend/results.js";
import type { Position } from "../geo/position.js";
import { Towns } from "./towns.js";

/** It comes from another script, so its errors are known by their names alone. */
export type BlendClient = Pick<Client, "area" | "search" | "neverReveal">;

/** What there is to say of the places, whatever is asked. */
export interface About {
  /** The commonest first. */
  readonly categories: readonly string[];
  readonly hasHours: boolean;
  readonly hasTowns: boolean;
  /** The key of the words for what the host can learn. */
  readonly learns: "learnsNothing" | "learnsRegion" | "mayLearnTile" | "learnedTile";
  readonly regions: number;
  readonly asOf: Date | null;
  readonly attribution: string;
  /** For a visitor who is not in the area. */
  readonly sample: (Position & { readonly town: string }) | null;
}

export interface Ask extends Position {
  readonly category?: readonly string[];
  readonly name?: string;
  readonly nearest: number;
  readonly details: boolean;
  readonly openAt: Date | undefined;
  readonly onlyOpen: boolean;
  readonly signal: AbortSignal;
}

export interface Answer {
  readonly places: readonly AtlasMatch[];
  readonly completeWithinM: number;
  readonly hasDetails: boolean;
  readonly offline: boolean;
}

export interface Source {
  /** Comes before any search from `origin`, which is null until the visitor has chosen one. */
  about(origin: Position | null): Promise<About>;
  /** Fetch what every visitor needs, wherever they are. Gives the towns, if there are any. */
  prepare(): Promise<Towns | null>;
  search(ask: Ask): Promise<Answer>;
}

export class AtlasSource implements Source {
  readonly #atlas: Atlas;
  readonly #neverReveal: boolean;

  constructor(url: URL, options: AtlasOptions & { neverReveal: boolean }) {
    this.#atlas = new Atlas(url, options);
    this.#neverReveal = options.neverReveal;
  }

  async about(): Promise<About> {
    const { categories, ...info } = await this.#atlas.info();
    return {
      ...info,
      categories: categories.map(({ name }) => name),
      learns: this.#neverReveal || info.regions === 1 ? "learnsNothing" : "learnsRegion",
      sample: null,
    };
  }

  async prepare(): Promise<Towns | null> {
    this.#atlas.download().catch(() => {}); // The first search will say what is wrong.
    const file = await this.#atlas.towns();
    return file && Towns.read(file);
  }

  search(ask: Ask): Promise<Answer> {
    return this.#atlas.search(ask);
  }
}

/**
 * Each search of a `blend` client may send a report. So it is asked once for each origin, for all
 * that it has, and what the visitor types never reaches it.
 */
export class BlendSource implements Source {
  readonly #client: BlendClient;
  #visit: { origin: Position; result: Promise<SearchResult>; about: Promise<About> } | undefined;
  #hasRevealed = false;

  constructor(client: BlendClient) {
    this.#client = client;
  }

  async about(origin: Position | null): Promise<About> {
    if (origin === null) {
      const { name, attribution, samplePosition } = await this.#client.area();
      return { ...this.#describe(null), attribution, sample: { ...samplePosition, town: name } };
    }
    if (this.#visit?.origin !== origin) {
      const { lat, lon } = origin;
      const result = this.#client.search({ lat, lon, nearest: Number.MAX_SAFE_INTEGER });
      this.#visit = { origin, result, about: result.then((each) => this.#describe(each)) };
    }
    return this.#visit.about;
  }

  async prepare(): Promise<null> {
    return null;
  }

  async search(ask: Ask): Promise<Answer> {
    const visit = this.#visit!;
    const [result, { categories }] = [await visit.result, await visit.about];
    const question = checkQuestion(ask);
    const isWanted = placeTest(question, understand(question, categories));
    const places: AtlasMatch[] = [];
    for (const place of result.places) {
      if (places.length === ask.nearest) break;
      const details = place.details as Record<string, string>;
      if (isWanted({ ...place, details })) places.push({ ...place, open: null });
    }
    return { ...result, places, hasDetails: true };
  }

  #describe(result: SearchResult | null): About {
    const counts = new Map<string, number>();
    for (const category of result?.places.flatMap((place) => place.categories) ?? []) {
      counts.set(category, (counts.get(category) ?? 0) + 1);
    }
    this.#hasRevealed ||= result?.revealed ?? false;
    const ofTile = this.#hasRevealed ? "learnedTile" : "mayLearnTile";
    return {
      categories: [...counts].sort((a, b) => b[1] - a[1]).map(([category]) => category),
      hasHours: false,
      hasTowns: false,
      learns: this.#client.neverReveal ? "learnsNothing" : ofTile,
      regions: 1,
      asOf: result?.asOf ?? null,
      attribution: result?.attribution ?? "",
      sample: null,
    };
  }
}
