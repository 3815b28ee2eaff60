/** The options of an atlas and of a search, checked. */

import { type Asking, checkQuestion, type Question } from "../answers/question.js";
import { InputError } from "../errors.js";
import { checkPosition, type Position, type Where } from "../geo/position.js";
import { type Connection, connectionTo, type Fetch } from "../http/endpoint.js";
import { checkDecompression, type Decompression } from "../platform/gzip.js";
import { type Abortable, checkFlag, checkSignal, refuseUnknown } from "../platform/options.js";
import { checkStorage, type ReplicaStorage } from "../platform/storage.js";
import type { Progress } from "./results.js";

const MAX_REGION_BYTES = 256e6;
const MAX_WHOLE_ATLAS_BYTES = 64e6;
const MAX_STORED_BYTES = 256e6;
const MAX_STORED_AS_TEXT_BYTES = 4e6; // As Base64, within the 6 MB of AsyncStorage on Android.

const ATLAS_KEYS = [
  ...["neverReveal", "onProgress", "maxDownloadBytes", "maxStoredBytes"],
  ...["storage", "token", "fetch", "DecompressionStream"],
];
export const WHERE_KEYS = ["lat", "lon", "coords", "signal"];
const SEARCH_KEYS = [
  ...WHERE_KEYS,
  ...["category", "name", "exact", "withinM", "nearest", "details", "openAt", "onlyOpen"],
];

export interface AtlasOptions {
  /** Download every region, so that no request depends on the position. */
  readonly neverReveal?: boolean | undefined;
  /** Is called as the files of a region come, from the host or from storage. */
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  /** A larger region is refused: 256 MB by default. With `neverReveal`, a whole atlas of 64 MB. */
  readonly maxDownloadBytes?: number | undefined;
  /** Of this atlas's files in storage: 256 MB by default, or 4 MB in the app's own `storage`. */
  readonly maxStoredBytes?: number | undefined;
  /** Where copies are kept: IndexedDB by default, if there is one. Null is memory alone. */
  readonly storage?: ReplicaStorage | null | undefined;
  /** The host's bearer token. */
  readonly token?: string | undefined;
  /** Makes the requests, instead of the global `fetch`. */
  readonly fetch?: Fetch | undefined;
  /** Unpacks gzip, instead of the global class of that name. */
  readonly DecompressionStream?: Decompression | undefined;
}

export type AtlasSearchOptions = Where &
  Asking &
  Abortable & {
    /** False answers without waiting for the details. The requests are the same. */
    readonly details?: boolean | undefined;
    /** The time for which each place's `open` is worked out. */
    readonly openAt?: Date | undefined;
    /** Keep only places that are known to be open at `openAt`, which is then now by default. */
    readonly onlyOpen?: boolean | undefined;
  };

export interface Settings {
  readonly connection: Connection;
  readonly neverReveal: boolean;
  readonly onProgress: (progress: Progress) => void;
  readonly maxDownloadBytes: number;
  readonly maxStoredBytes: number;
  /** Undefined for the default. */
  readonly storage: ReplicaStorage | null | undefined;
  readonly Stream: Decompression;
}

export interface Ask {
  readonly position: Position;
  readonly question: Question;
  readonly details: boolean;
  /** Seconds since 1970. */
  readonly openAtS: number | null;
  readonly onlyOpen: boolean;
  readonly signal: AbortSignal | undefined;
}

export function checkSettings(url: string | URL, options: AtlasOptions): Settings {
  refuseUnknown(options, ATLAS_KEYS, "an atlas");
  const { neverReveal = false, onProgress = () => {}, storage, token, fetch } = options;
  const {
    maxDownloadBytes = neverReveal ? MAX_WHOLE_ATLAS_BYTES : MAX_REGION_BYTES,
    maxStoredBytes = storage ? MAX_STORED_AS_TEXT_BYTES : MAX_STORED_BYTES,
  } = options;
  if (typeof onProgress !== "function") throw new InputError("onProgress must be a function.");
  const connection = connectionTo(url, token, fetch, "The atlas's host");
  return {
    connection: { ...connection, url: connection.url.replace(/(\/[^/]+)\/atlas\.json$/, "$1") },
    neverReveal: checkFlag(neverReveal, "neverReveal"),
    // Apart from the download, so that a callback that throws cannot break it off.
    onProgress: (progress) => void Promise.resolve(progress).then(onProgress),
    maxDownloadBytes: checkBytes(maxDownloadBytes, "maxDownloadBytes"),
    maxStoredBytes: checkBytes(maxStoredBytes, "maxStoredBytes"),
    storage: storage === undefined ? undefined : checkStorage(storage),
    Stream: checkDecompression(options.DecompressionStream),
  };
}

export function checkAsk(options: AtlasSearchOptions): Ask {
  checkCall(options, SEARCH_KEYS, "a search");
  const { details = true, onlyOpen = false, signal } = options;
  const openAt = options.openAt ?? (onlyOpen ? new Date() : null);
  const openAtS = openAt === null ? null : (openAt.getTime?.() ?? NaN) / 1000;
  if (Number.isNaN(openAtS)) throw new InputError("openAt must be a valid Date.");
  return {
    position: checkPosition(options),
    question: checkQuestion(options),
    details: checkFlag(details, "details"),
    openAtS,
    onlyOpen: checkFlag(onlyOpen, "onlyOpen"),
    signal,
  };
}

export function checkCall(options: Abortable, keys: readonly string[], what: string): void {
  refuseUnknown(options, keys, what);
  checkSignal(options.signal);
}

function checkBytes(value: number, name: string): number {
  if (typeof value === "number" && value >= 0) return value;
  throw new InputError(`${name} must be a number of bytes, 0 or more.`);
}
