/** Checks on what a server sent. Each throws a `DamageError`, which never quotes the server. */

/** The version of the protocol, in paths and in every file. */
export const FORMAT = 1;

const LARGEST = 1e15;

/** Something that an honest server would not send. */
export class DamageError extends Error {}

export type JsonObject = Readonly<Record<string, unknown>>;

/** The object in a published file or manifest. */
export function parseBody(text: string): JsonObject {
  demand(!/[\u0080-\uffff]/.test(text), "not ASCII");
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new DamageError(/^\s*</.test(text) ? "a web page, not data" : "broken JSON");
  }
  const body = asObject(value);
  demand(body.format === FORMAT, "another format");
  return body;
}

export function demand(holds: boolean, otherwise: string): asserts holds {
  if (!holds) throw new DamageError(otherwise);
}

export function asObject(value: unknown): JsonObject {
  demand(typeof value === "object" && value !== null && !Array.isArray(value), "no object");
  return value as JsonObject;
}

export function asList(value: unknown): readonly unknown[] {
  demand(Array.isArray(value), "no list");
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

/** Whether `value` is 1, if it is 0 or 1. */
export function asBit(value: unknown): boolean {
  return asCount(value, 1) === 1;
}
