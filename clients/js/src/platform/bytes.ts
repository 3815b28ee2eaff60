/** Digests and text, with or without `crypto.subtle` and `TextDecoder`. */

import { DamageError } from "./checks.js";
import { sha256 } from "./sha256.js";

export type Bytes = Uint8Array<ArrayBuffer>;

const CHUNK_BYTES = 8192; // Well below any engine's limit on the number of arguments.

/** The SHA-256 of `bytes`, in hexadecimal. Phones and pages on plain http have no `subtle`. */
export async function digestOf(bytes: Bytes): Promise<string> {
  const subtle = globalThis.crypto?.subtle;
  const digest =
    typeof subtle?.digest === "function"
      ? new Uint8Array(await subtle.digest("SHA-256", bytes))
      : await sha256(bytes);
  return Array.from(digest, hexOf).join("");
}

/** ASCII `bytes` as text. Any other byte becomes a character that is not ASCII either. */
export function textOf(bytes: Bytes): string {
  return typeof TextDecoder === "function" ? new TextDecoder().decode(bytes) : charactersOf(bytes);
}

/** UTF-8 `bytes` as text. Anything else is a `DamageError`. */
export function utf8Of(bytes: Bytes): string {
  try {
    if (typeof TextDecoder === "function") {
      return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
    }
  } catch {
    // Either the bytes are wrong, or this is a polyfill that lacks the options.
  }
  try {
    const escaped = (character: string) => `%${hexOf(character.charCodeAt(0))}`;
    return decodeURIComponent(charactersOf(bytes).replace(/[%\x80-\xff]/g, escaped));
  } catch {
    throw new DamageError("text that is not UTF-8");
  }
}

/** One character for each byte. */
export function charactersOf(bytes: Bytes): string {
  let text = "";
  for (let start = 0; start < bytes.length; start += CHUNK_BYTES) {
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(start, start + CHUNK_BYTES));
  }
  return text;
}

/** One byte for each character, as of ASCII `text`. */
export function bytesOf(text: string): Bytes {
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

function hexOf(byte: number): string {
  return byte.toString(16).padStart(2, "0");
}
