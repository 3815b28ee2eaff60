/** The JSON of every published file, within limits that bound the memory that it takes to decode. */

import { asCount, demand, type JsonObject, parseObject } from "../../platform/checks.js";

/** The version of the protocol, in paths and in every file. */
export const FORMAT = 1;

const MAX_DEPTH = 32;
// A file's size does not bound its cost: the three bytes of `{},` become about 70 in memory.
const MAX_MARKS = 5_000_000; // Of `[`, `{`, `,` and `:` outside strings. A bare place takes seven.

/** The object in a published file or manifest. */
export function parseBody(text: string): JsonObject {
  demand(!/[\u0080-\uffff]/.test(text), "not ASCII");
  checkStructure(text);
  const body = parseObject(text);
  demand(body.format === FORMAT, "another format");
  return body;
}

/** Whether `value` is 1, if it is 0 or 1. */
export function asBit(value: unknown): boolean {
  return asCount(value, 1) === 1;
}

function checkStructure(text: string): void {
  let depth = 0;
  let marks = 0;
  let inString = false;
  for (let at = 0; at < text.length && depth <= MAX_DEPTH && marks <= MAX_MARKS; at++) {
    const sign = text[at];
    if (sign === '"') inString = !inString;
    else if (inString) at += sign === "\\" ? 1 : 0;
    else if (sign === "]" || sign === "}") depth--;
    else if (sign === "," || sign === ":") marks++;
    else if (sign === "[" || sign === "{") {
      depth++;
      marks++;
    }
  }
  demand(depth <= MAX_DEPTH, `values nested more than ${MAX_DEPTH} deep`);
  demand(marks <= MAX_MARKS, `more than ${MAX_MARKS} values in a file`);
}
