/** A binary heap, from which the nearest comes first. */
export class Queue<Item extends { readonly distanceM: number }> {
  readonly #items: Item[] = [];

  push(item: Item): void {
    const items = this.#items;
    let at = items.length;
    while (at > 0) {
      const parent = (at - 1) >> 1;
      if (items[parent]!.distanceM <= item.distanceM) break;
      items[at] = items[parent]!;
      at = parent;
    }
    items[at] = item;
  }

  pop(): Item | undefined {
    const items = this.#items;
    const nearest = items[0];
    const last = items.pop();
    if (last === undefined || items.length === 0) return nearest;
    let at = 0;
    for (let child = 1; child < items.length; child = 2 * at + 1) {
      if (child + 1 < items.length && items[child + 1]!.distanceM < items[child]!.distanceM)
        child++;
      if (last.distanceM <= items[child]!.distanceM) break;
      items[at] = items[child]!;
      at = child;
    }
    items[at] = last;
    return nearest;
  }
}
