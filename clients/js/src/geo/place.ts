/** Something one can search for. */

import type { Position } from "./position.js";

export interface Place extends Position {
  readonly name: string;
  /** The main one first. */
  readonly categories: readonly string[];
  readonly details: Readonly<Record<string, string>>;
}
