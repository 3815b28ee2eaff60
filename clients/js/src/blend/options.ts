/** A client's options, checked. Callers in plain JavaScript have no compiler to do it. */

import { InputError } from "../errors.js";
import { type Connection, connectionTo, type Fetch } from "../http/endpoint.js";
import { COARSEST_RESOLUTION } from "./published/manifest.js";
import { defaultStorage, type ReplicaStorage } from "./replica/storage.js";

const DEFAULT_MAX_RESOLUTION = 8;
const FINEST_RESOLUTION = 11; // Any finer, and a tile is one building.
const CLIENT_KEYS = ["neverReveal", "maxResolution", "token", "storage", "fetch"];
const STORAGE_METHODS = ["getItem", "setItem", "removeItem", "getAllKeys"] as const;

export interface ClientOptions {
  /** Never send the user's own tile. Where it is not covered, the answer is then incomplete. */
  readonly neverReveal?: boolean | undefined;
  /** The finest tiles that a server may use: 8 by default, which is about 0.7 km². */
  readonly maxResolution?: number | undefined;
  /** The server's bearer token. */
  readonly token?: string | undefined;
  /** Where the replica is kept: IndexedDB by default, if there is one. Null is memory alone. */
  readonly storage?: ReplicaStorage | null | undefined;
  /** Makes the requests, instead of the global `fetch`. */
  readonly fetch?: Fetch | undefined;
}

export interface Settings {
  readonly connection: Connection;
  readonly neverReveal: boolean;
  readonly maxResolution: number;
  readonly storage: ReplicaStorage | null;
}

export function checkSettings(url: string | URL, options: ClientOptions): Settings {
  refuseUnknown(options, CLIENT_KEYS, "a client");
  const { neverReveal = false, maxResolution = DEFAULT_MAX_RESOLUTION } = options;
  const { storage = defaultStorage(), token, fetch } = options;
  if (typeof neverReveal !== "boolean") throw new InputError("neverReveal must be true or false.");
  const inRange = maxResolution >= COARSEST_RESOLUTION && maxResolution <= FINEST_RESOLUTION;
  if (!Number.isInteger(maxResolution) || !inRange) {
    throw new InputError(
      `maxResolution must be a whole number from ${COARSEST_RESOLUTION} (coarse) to ${FINEST_RESOLUTION}.`,
    );
  }
  if (storage !== null && STORAGE_METHODS.some((name) => typeof storage[name] !== "function")) {
    throw new InputError(`storage must be null, or have ${STORAGE_METHODS.join(", ")}.`);
  }
  return { connection: connectionTo(url, token, fetch), neverReveal, maxResolution, storage };
}

/** A misspelt or misplaced `neverReveal` must not pass in silence. */
export function refuseUnknown(options: object, known: readonly string[], what: string): void {
  const remedy = `Give an object with any of ${known.join(", ")}.`;
  if (typeof options !== "object" || options === null) {
    throw new InputError(`The options of ${what} are missing. ${remedy}`);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const name = /^[A-Za-z_]{1,40}$/.test(unknown) ? unknown : "One key";
  throw new InputError(`${name} is no option of ${what}. ${remedy}`);
}
