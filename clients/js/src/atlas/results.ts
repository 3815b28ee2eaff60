/** What an atlas returns. */

import type { Match } from "../answers/match.js";

/** A place that was found in an atlas. */
export interface AtlasMatch extends Match {
  /** Whether it is open at `openAt`. Null if its hours are not known, or no time was given. */
  open: boolean | null;
}

/** Where an answer came from. */
export interface Provenance {
  /** When the atlas was built. */
  asOf: Date;
  /** The credit to show beside the places. */
  attribution: string;
  /** The host is down, slow or damaged, so this is from what the device holds. */
  offline: boolean;
  /** What the host learns of the position. With one region or `neverReveal`, that is nothing. */
  hostLearns: "nothing" | "region";
  /** Sentences in English. They may name a category. */
  warnings: string[];
}

/** The answer to one search. Nearly all of it tells where the user is: keep it on the device. */
export interface AtlasResult extends Provenance {
  /** Nearest first. */
  places: AtlasMatch[];
  /** No place that was asked for is missing. */
  complete: boolean;
  /** No place this near is missing. It is infinite in an atlas of one region. */
  completeWithinM: number;
  /** The categories that each word of `category` was taken for. */
  understood: Record<string, readonly string[]>;
  /** False if the places lack their details, which were not asked for or could not be had. */
  hasDetails: boolean;
}

/** What an atlas holds. It is the same for every user. */
export interface AtlasInfo extends Provenance {
  title: string;
  places: number;
  /** All that can be searched for, the commonest first. */
  categories: { name: string; places: number }[];
  regions: number;
  /** Of all regions together, which is what `neverReveal` downloads. */
  bytes: number;
  hasHours: boolean;
  hasTowns: boolean;
}

/** How far the download of a region is, or with `neverReveal` of them all. */
export interface Progress {
  loadedBytes: number;
  totalBytes: number;
  /** The part of `totalBytes` that comes first, and that `details: false` waits for. */
  searchBytes: number;
}
