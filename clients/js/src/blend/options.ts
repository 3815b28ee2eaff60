/** A client's options, checked. Callers in plain JavaScript have no compiler to do it. */

import { InputError } from "../errors.js";
import { type Connection, connectionTo, type Fetch } from "../http/endpoint.js";
import { checkFlag, refuseUnknown } from "../platform/options.js";
import { checkStorage, defaultStorage, type ReplicaStorage } from "../platform/storage.js";
import { COARSEST_RESOLUTION } from "./published/manifest.js";

const DEFAULT_MAX_RESOLUTION = 8;
const FINEST_RESOLUTION = 11; // Any finer, and a tile is one building.
const CLIENT_KEYS = ["neverReveal", "maxResolution", "token", "storage", "fetch"];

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
  checkFlag(neverReveal, "neverReveal");
  const inRange = maxResolution >= COARSEST_RESOLUTION && maxResolution <= FINEST_RESOLUTION;
  if (!Number.isInteger(maxResolution) || !inRange) {
    throw new InputError(
      `maxResolution must be a whole number from ${COARSEST_RESOLUTION} (coarse) to ${FINEST_RESOLUTION}.`,
    );
  }
  checkStorage(storage);
  return { connection: connectionTo(url, token, fetch), neverReveal, maxResolution, storage };
}

export function checkMaxAge(maxAgeS: unknown): number | null {
  if (maxAgeS == null) return null;
  if (typeof maxAgeS === "number" && maxAgeS > 0) return maxAgeS;
  throw new InputError("maxAgeS must be a positive number of seconds.");
}
