/** Storage and time, for the tests of both clients. */

export class MemoryStorage {
  items = new Map();
  room = Infinity;

  async getItem(key) {
    return this.items.get(key) ?? null;
  }

  async setItem(key, value) {
    const after = new Map(this.items).set(key, value);
    if ([...after.values()].join("").length > this.room) throw new Error("The quota is used up.");
    this.items = after;
  }

  async removeItem(key) {
    this.items.delete(key);
  }

  async getAllKeys() {
    return [...this.items.keys()];
  }
}

/** Awaits `work` while timers run a second at a time, with no real wait. */
export async function hurried(t, work) {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  let settled = false;
  const outcome = work().finally(() => {
    settled = true;
  });
  outcome.catch(() => {});
  while (!settled) {
    for (let turn = 0; turn < 20; turn++) await new Promise(setImmediate);
    t.mock.timers.tick(1000);
  }
  t.mock.timers.reset();
  return outcome;
}
