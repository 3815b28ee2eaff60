/** Options, checked. Callers in plain JavaScript have no compiler to do it. */

import { InputError } from "../errors.js";
import { throwIfAborted } from "./waiting.js";

export interface Abortable {
  /** Ends the wait. Requests that have begun go on, since other searches may share them. */
  readonly signal?: AbortSignal | undefined;
}

/** Throw unless `signal` is absent, or is a signal that is not yet aborted. */
export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal != null && typeof signal.addEventListener !== "function") {
    throw new InputError("signal must be an AbortSignal. Pass the controller's signal.");
  }
  throwIfAborted(signal);
}

export function checkFlag(value: unknown, name: string): boolean {
  if (typeof value !== "boolean") throw new InputError(`${name} must be true or false.`);
  return value;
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
