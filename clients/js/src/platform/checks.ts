/** Checks on what a server sent. Each throws a `DamageError`, which never quotes the server. */

const LARGEST = 1e15;

/** Something that an honest server would not send. */
export class DamageError extends Error {}

export type JsonObject = Readonly<Record<string, unknown>>;

/** The object that `text` holds as JSON. */
export function parseObject(text: string): JsonObject {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new DamageError(/^\s*</.test(text) ? "a web page, not data" : "broken JSON");
  }
  return asObject(value);
}

export function demand(holds: boolean, otherwise: string): asserts holds {
  if (!holds) throw new DamageError(otherwise);
}

export function asObject(value: unknown): JsonObject {
  demand(typeof value === "object" && value !== null && !Array.isArray(value), "no object");
  return value as JsonObject;
}

export function asList(value: unknown, most = Infinity): readonly unknown[] {
  demand(Array.isArray(value), "no list");
  demand(value.length <= most, "a list that is too long");
  return value;
}

export function asText(value: unknown): string {
  demand(typeof value === "string", "no text");
  return value;
}

export function asFlag(value: unknown): boolean {
  demand(typeof value === "boolean", "no flag");
  return value;
}

/** `value`, if it is a finite number of a sane size. */
export function asReal(value: unknown): number {
  demand(typeof value === "number" && Math.abs(value) <= LARGEST, "no number");
  return value;
}

/** `value`, if it is a whole number from 0 to `most`. */
export function asCount(value: unknown, most: number): number {
  const fits = typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= most;
  demand(fits, "no whole number in range");
  return value;
}
