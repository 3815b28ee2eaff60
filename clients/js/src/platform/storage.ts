/** Where a device keeps published files between visits. */

import { InputError } from "../errors.js";
import { bytesOf, digestOf } from "./bytes.js";
import { within } from "./waiting.js";

const PATIENCE_S = 5; // For one read or write, or for another tab.
const URL_DIGEST_LENGTH = 24;
const METHODS = ["getItem", "setItem", "removeItem", "getAllKeys"] as const;
const DATABASE = "nearish";
const STORE = "replicas";

/** Values by key. Any method may throw or reject. */
export interface Store<Value> {
  getItem(key: string): Promise<Value | null | undefined>;
  setItem(key: string, value: Value): Promise<unknown>;
  removeItem(key: string): Promise<unknown>;
  getAllKeys(): Promise<readonly string[]>;
}

/**
 * Text by key, with four of the methods of React Native's AsyncStorage. The client touches only
 * keys that start with `nearish/`.
 */
export type ReplicaStorage = Store<string>;

export function checkStorage(storage: ReplicaStorage | null): ReplicaStorage | null {
  if (storage !== null && METHODS.some((name) => typeof storage[name] !== "function")) {
    throw new InputError(`storage must be null, or have ${METHODS.join(", ")}.`);
  }
  return storage;
}

/** The IndexedDB database `nearish`, which opens on first use; null if the runtime has none. */
export function defaultStorage<Value = string>(): Store<Value> | null {
  // Not `typeof`: where storage is denied, merely reading `indexedDB` can throw.
  if (!("indexedDB" in globalThis)) return null;
  let opened: Promise<IDBDatabase> | undefined;
  const reopenLater = () => {
    opened = undefined;
  };
  async function use<T>(mode: IDBTransactionMode, ask: (store: IDBObjectStore) => IDBRequest) {
    opened ??= openDatabase(reopenLater);
    const transaction = (await opened).transaction(STORE, mode);
    const request = ask(transaction.objectStore(STORE));
    // Only the transaction knows of a full disk.
    return new Promise<T>((resolve, reject) => {
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = () => reject(transaction.error);
    });
  }
  return {
    getItem: (key) => use("readonly", (store) => store.get(key)),
    setItem: (key, value) => use("readwrite", (store) => store.put(value, key)),
    removeItem: (key) => use("readwrite", (store) => store.delete(key)),
    getAllKeys: () => use("readonly", (store) => store.getAllKeys()),
  };
}

function openDatabase(onClose: () => void): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(DATABASE);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE);
    request.onerror = () => reject(request.error);
    request.onsuccess = () => {
      const database = request.result;
      database.onclose = onClose; // Safari closes it when it likes.
      database.onversionchange = () => {
        database.close(); // Or it could not be deleted.
        onClose();
      };
      resolve(database);
    };
  });
}

/** The part of a storage that belongs to one URL. Storage that once hangs is not asked again. */
export class Shelf<Value> {
  readonly #storage: Store<Value>;
  readonly #root: string;
  readonly #url: string;
  #prefix: string | undefined;
  #stuck = false;

  /** Its keys are `ROOT/DIGEST/NAME`. The URL is hashed, since its path may be a secret. */
  constructor(storage: Store<Value>, root: string, url: string) {
    this.#storage = storage;
    this.#root = root;
    this.#url = url;
  }

  async names(): Promise<Set<string>> {
    const prefix = await this.#key("");
    const keys = await this.#soon(() => this.#storage.getAllKeys());
    const own = keys.filter((key) => key.startsWith(prefix));
    return new Set(own.map((key) => key.slice(prefix.length)));
  }

  async get(name: string): Promise<Value | null | undefined> {
    const key = await this.#key(name);
    return this.#soon(() => this.#storage.getItem(key));
  }

  async set(name: string, value: Value): Promise<void> {
    const key = await this.#key(name);
    await this.#soon(() => this.#storage.setItem(key, value));
  }

  async remove(name: string): Promise<void> {
    const key = await this.#key(name);
    await this.#soon(() => this.#storage.removeItem(key));
  }

  /** With no locks, two tabs that write `name` at once can lose a file, which costs a download. */
  async inTurnWithOtherTabs(name: string, work: () => Promise<void>): Promise<void> {
    const locks = globalThis.navigator?.locks;
    if (!locks) return work();
    const key = await this.#key(name);
    // A frozen tab may hold the lock for good. Once it is granted, the signal has no effect.
    const waiting = new AbortController();
    const timer = setTimeout(() => waiting.abort(), PATIENCE_S * 1000);
    await locks.request(key, { signal: waiting.signal }, work).finally(() => clearTimeout(timer));
  }

  async #key(name: string): Promise<string> {
    if (this.#prefix === undefined) {
      const digest = await digestOf(bytesOf(encodeURI(this.#url)));
      this.#prefix = `${this.#root}/${digest.slice(0, URL_DIGEST_LENGTH)}/`;
    }
    return this.#prefix + name;
  }

  async #soon<T>(use: () => Promise<T>): Promise<T> {
    const giveUp = () => {
      this.#stuck = true;
      return new Error("The storage does not answer.");
    };
    if (this.#stuck) throw giveUp();
    return within(PATIENCE_S, Promise.resolve(use()), giveUp);
  }
}
