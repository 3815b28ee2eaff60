/** The columns of an unpacked chunk. */

import { type Bytes, utf8Of } from "../platform/bytes.js";
import { demand } from "../platform/checks.js";

const UNEVEN = "a column with too few or too many values";
const MORE = 0x80; // The bit of a varint's byte that says that another follows.
const LAST_SHIFT = 28; // Of a varint's fifth byte, which has three bits left.

/** The unsigned 32-bit number at `start`. */
export function u32At(bytes: Bytes, start: number): number {
  demand(start + 4 <= bytes.length, "a file that is cut short");
  return new DataView(bytes.buffer, bytes.byteOffset).getUint32(start, true);
}

export function splitColumns(chunk: Bytes, count: number): Bytes[] {
  const columns = [];
  let end = 0;
  while (columns.length < count) {
    const start = end + 4;
    end = start + u32At(chunk, end);
    columns.push(chunk.subarray(start, end));
  }
  demand(end === chunk.length, "columns that do not add up");
  return columns;
}

/** The varints in `column`, of which there may be `most`. */
export function varintsOf(column: Bytes, most: number): Int32Array {
  const values = new Int32Array(Math.min(column.length, most));
  let count = 0;
  let value = 0;
  let shift = 0;
  for (let at = 0; at < column.length; at++) {
    const byte = column[at]!;
    if (shift === LAST_SHIFT) demand(byte < 8, "a number that is too large");
    value |= (byte & ~MORE) << shift;
    shift += 7;
    if (byte < MORE) {
      values[count++] = value;
      value = shift = 0;
    }
  }
  demand(shift === 0 && count <= most, UNEVEN);
  return values.subarray(0, count);
}

/** The running sums of `count` signed gaps, each of which must lie from `least` to `most`. */
export function sumsOf(column: Bytes, count: number, least: number, most: number): Int32Array {
  const values = varintsOf(column, count);
  demand(values.length === count, UNEVEN);
  let sum = 0;
  for (let row = 0; row < count; row++) {
    const gap = values[row]!;
    sum += (gap >> 1) ^ -(gap & 1);
    demand(least <= sum && sum <= most, "a place outside its box");
    values[row] = sum;
  }
  return values;
}

/** A text for each place. They stay one string, which takes far less memory than many. */
export class Lines {
  readonly text: string;
  readonly #starts: Int32Array;

  constructor(text: string, count: number) {
    const starts = new Int32Array(count + 1);
    for (let row = 0; row < count; row++) {
      const end = text.indexOf("\n", starts[row]);
      demand(end >= 0, UNEVEN);
      starts[row + 1] = end + 1;
    }
    demand(starts[count] === text.length, UNEVEN);
    this.text = text;
    this.#starts = starts;
  }

  at(row: number): string {
    return this.text.slice(this.#starts[row], this.#starts[row + 1]! - 1);
  }
}

export function linesOf(column: Bytes, count: number): Lines {
  return new Lines(utf8Of(column), count);
}
