/** Unpacking gzip, never past the size that was stated for it. */

import { PlatformError } from "../errors.js";
import type { Bytes } from "./bytes.js";
import { DamageError, demand } from "./checks.js";
import { pauseIfDue } from "./slices.js";

// A stream unpacks all that it is fed before it can be stopped, and gzip swells 1,032 times at most.
const FEED_BYTES = 16_384;

/** The class `DecompressionStream`, or one like it. */
export type Decompression = new (
  format: "gzip",
) => { readonly readable: ReadableStream; readonly writable: WritableStream };

export function checkDecompression(
  Stream: Decompression | undefined = globalThis.DecompressionStream,
): Decompression {
  if (typeof Stream === "function") return Stream;
  throw new PlatformError(
    "This runtime has no DecompressionStream. Pass one as the option DecompressionStream.",
  );
}

/** The `size` bytes that `packed` holds. Any other number of them is a `DamageError`. */
export async function gunzip(
  packed: Bytes,
  size: number,
  Stream = checkDecompression(),
): Promise<Bytes> {
  const { readable, writable } = new Stream("gzip");
  const reader = readable.getReader();
  const content = new Uint8Array(size);
  let filled = 0;
  feed(writable.getWriter(), packed).catch(() => {}); // The reader hears of it too.
  try {
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
      demand(filled + piece.value.length <= size, "a file that unpacks past its stated size");
      content.set(piece.value, filled);
      filled += piece.value.length;
    }
  } catch (error) {
    reader.cancel().catch(() => {});
    throw error instanceof DamageError ? error : new DamageError("broken gzip");
  }
  demand(filled === size, "a file that unpacks short of its stated size");
  return content;
}

async function feed(writer: WritableStreamDefaultWriter, packed: Bytes): Promise<void> {
  for (let start = 0; start < packed.length; start += FEED_BYTES) {
    await pauseIfDue();
    await writer.write(packed.subarray(start, start + FEED_BYTES));
  }
  await writer.close();
}
