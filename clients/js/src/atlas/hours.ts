/** A region's hours file, and looking up who is open. docs/reference/atlas-hours.md has the format. */

import { type Bytes, utf8Of } from "../platform/bytes.js";
import { demand, parseObject } from "../platform/checks.js";
import { type Decompression, gunzip } from "../platform/gzip.js";
import { nextTask, pauseIfDue } from "../platform/slices.js";
import { u32At } from "./columns.js";

const UNREADABLE = "hours that cannot be read";
const ROWS_BETWEEN_PAUSES = 1 << 14;
const MAGIC = 0x3148414e; // "NAH1", least significant byte first.
const HEADER_BYTES = 8;
const SIZE_BYTES = 4;
const MAX_UNPACKED_BYTES = 64 << 20;
const MAX_TABLE_BYTES = 4 << 20;
const MAX_DAYS = 1000;
const DAY_S = 86_400;
const WEEK_DAYS = 7;
const STATES = [false, true, null] as const;

/** Flat pairs: from when, and what holds from then. */
type Pairs = readonly number[];

interface Table {
  readonly patterns: readonly Pairs[];
  readonly schedules: readonly Pairs[];
  readonly zones: readonly Pairs[];
  readonly timetables: Pairs;
  readonly first_day: number;
  readonly days: number;
}

/** The hours of a region's places, in the order of its search file. */
export interface Hours {
  /** Whether the place in this row is open at so many seconds since 1970; null if not known. */
  isOpen(row: number, timeS: number): boolean | null;
  /** Whether that time lies among the days that were worked out, in every zone. */
  reaches(timeS: number): boolean;
}

/** The hours in `file`, for so many `places`. */
export async function readHours(
  file: Bytes,
  places: number,
  Stream: Decompression,
): Promise<Hours> {
  const size = u32At(file, SIZE_BYTES);
  demand(u32At(file, 0) === MAGIC && size <= MAX_UNPACKED_BYTES, UNREADABLE);
  const body = await gunzip(file.subarray(HEADER_BYTES), size, Stream);
  demand(u32At(body, 0) <= MAX_TABLE_BYTES, UNREADABLE);
  const start = SIZE_BYTES + u32At(body, 0);
  await nextTask();
  const table = parseObject(utf8Of(body.subarray(SIZE_BYTES, start))) as unknown as Table;
  await nextTask();
  demand(isTable(table), UNREADABLE);

  const count = table.timetables.length / 2;
  const width = Math.max(1, Math.ceil((32 - Math.clz32(count)) / 8));
  demand(body.length === start + width * places, UNREADABLE);
  const numberAt = (row: number): number => {
    let number = 0;
    for (let plane = 0; plane < width; plane++) {
      number |= body[start + plane * places + row]! << (8 * plane);
    }
    return number;
  };
  for (let row = 0; row < places; row++) {
    if (row % ROWS_BETWEEN_PAUSES === 0) await pauseIfDue();
    demand(numberAt(row) <= count, UNREADABLE);
  }
  return {
    isOpen: (row, timeS) => stateOf(table, numberAt(row), timeS),
    reaches(timeS) {
      const day = timeS / DAY_S - table.first_day;
      return day >= 1 && day < table.days - 1;
    },
  };
}

function stateOf(table: Table, number: number, timeS: number): boolean | null {
  if (number === 0) return null;
  const aheadS = latest(table.zones[table.timetables[2 * number - 1]!]!, timeS);
  if (aheadS === null) return null;
  const localS = timeS + aheadS - table.first_day * DAY_S;
  const day = Math.floor(localS / DAY_S);
  const pattern = latest(table.schedules[table.timetables[2 * number - 2]!]!, day, WEEK_DAYS);
  if (pattern === null || day < 0 || day >= table.days) return null;
  const state = latest(table.patterns[pattern]!, Math.floor((localS - day * DAY_S) / 60));
  return state === null ? null : STATES[state as 0 | 1 | 2];
}

/** The value of the last pair that starts by `at`, and a whole number of periods before it. */
function latest(pairs: Pairs, at: number, period?: number): number | null {
  for (let index = pairs.length - 2; index >= 0; index -= 2) {
    const since = at - pairs[index]!;
    if (since >= 0 && (period === undefined || since % period === 0)) return pairs[index + 1]!;
  }
  return null;
}

function isTable(table: Table): boolean {
  const { patterns, schedules, zones, timetables, first_day, days } = table;
  const below = (count: number) => (value: number) => value >= 0 && value < count;
  const any = () => true;
  type Test = (value: number) => boolean;
  const isPairs = (row: Pairs, first: Test, second: Test): boolean =>
    Array.isArray(row) &&
    row.length % 2 === 0 &&
    row.every((value, index) => Number.isInteger(value) && (index % 2 ? second : first)(value));
  const areRows = (rows: readonly Pairs[], second: Test): boolean =>
    Array.isArray(rows) && rows.every((row) => isPairs(row, any, second));
  return (
    isPairs([first_day, days], any, below(MAX_DAYS + 1)) &&
    areRows(patterns, below(STATES.length)) &&
    areRows(schedules, below(patterns.length)) &&
    areRows(zones, any) &&
    isPairs(timetables, below(schedules.length), below(zones.length))
  );
}
