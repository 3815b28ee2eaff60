/** A file of separately packed chunks behind a directory. */

import { type Bytes, charactersOf } from "../platform/bytes.js";
import { asCount, asList, asObject, demand, type JsonObject } from "../platform/checks.js";
import { type Decompression, gunzip } from "../platform/gzip.js";
import { u32At } from "./columns.js";
import { parseBounded } from "./index-file.js";

const HEAD_BYTES = 12;
const MAX_UNPACKED_BYTES = 16 << 20;
const MAX_FILE_UNPACKED_BYTES = 2 ** 31;
const MAX_CHUNKS = 16_384;
const MAX_CHUNK_PLACES = 8192;

export interface PackedChunk {
  /** Its object in the directory. */
  readonly entry: JsonObject;
  readonly places: number;
  readonly unpackedBytes: number;
  unpack(): Promise<Bytes>;
}

export interface Frame {
  readonly directory: JsonObject;
  readonly chunks: readonly PackedChunk[];
}

/** Unpacks only the directory. `magic` is the four letters that the file starts with. */
export async function openFrame(file: Bytes, magic: string, Stream: Decompression): Promise<Frame> {
  demand(charactersOf(file.subarray(0, 4)) === magic, "a file of another kind");
  let end = HEAD_BYTES + u32At(file, 4);
  const size = asUnpackedSize(u32At(file, 8));
  const directory = parseBounded(await gunzip(file.subarray(HEAD_BYTES, end), size, Stream));
  let total = 0;
  const chunks = asList(directory.chunks, MAX_CHUNKS).map((value) => {
    const entry = asObject(value);
    const start = end;
    end += asCount(entry.packed, file.length);
    const packed = file.subarray(start, end);
    const unpackedBytes = asUnpackedSize(entry.unpacked);
    total += unpackedBytes;
    const places = asCount(entry.places, MAX_CHUNK_PLACES);
    demand(places > 0, "an empty chunk");
    return { entry, places, unpackedBytes, unpack: () => gunzip(packed, unpackedBytes, Stream) };
  });
  demand(end === file.length, "sizes that do not add up");
  demand(total <= MAX_FILE_UNPACKED_BYTES, "a file that unpacks past the limit");
  return { directory, chunks };
}

function asUnpackedSize(value: unknown): number {
  const size = asCount(value, Infinity);
  demand(size <= MAX_UNPACKED_BYTES, "a chunk that unpacks past the limit");
  return size;
}
