/** Where a replica is kept between page loads. */

import { createStore, del, get, keys, set } from "idb-keyval";

/**
 * Text by key. The methods are named as in React Native's AsyncStorage. Any of them may throw or
 * reject. The client touches only keys that start with `nearish/`.
 */
export interface ReplicaStorage {
  getItem(key: string): Promise<string | null | undefined>;
  setItem(key: string, value: string): Promise<unknown>;
  removeItem(key: string): Promise<unknown>;
  getAllKeys(): Promise<readonly string[]>;
}

/** The IndexedDB database `nearish`, which opens on first use; null if the runtime has none. */
export function defaultStorage(): ReplicaStorage | null {
  // Not `typeof`: where storage is denied, merely reading `indexedDB` can throw.
  if (!("indexedDB" in globalThis)) return null;
  const store = createStore("nearish", "replicas");
  return {
    getItem: (key) => get<string>(key, store),
    setItem: (key, value) => set(key, value, store),
    removeItem: (key) => del(key, store),
    getAllKeys: () => keys<string>(store),
  };
}
