/** SHA-256 as FIPS 180-4 defines it, for runtimes that have no `crypto.subtle`. */

import { pauseIfDue } from "./slices.js";

const BLOCK_BYTES = 64;
const ROUNDS = 64;
const BYTES_BETWEEN_PAUSES = 1 << 14;

export async function sha256(bytes: Uint8Array): Promise<Uint8Array> {
  const primes = firstPrimes(ROUNDS);
  const constants = Int32Array.from(primes, (prime) => rootBits(prime, 3));
  const state = Int32Array.from(primes.slice(0, 8), (prime) => rootBits(prime, 2));
  const words = new Int32Array(ROUNDS);
  const whole = bytes.length - (bytes.length % BLOCK_BYTES);
  for (const part of [bytes.subarray(0, whole), padded(bytes.subarray(whole), bytes.length)]) {
    const view = new DataView(part.buffer, part.byteOffset, part.length);
    for (let start = 0; start < part.length; start += BLOCK_BYTES) {
      if (start % BYTES_BETWEEN_PAUSES === 0) await pauseIfDue();
      for (let at = 0; at < 16; at++) words[at] = view.getInt32(start + 4 * at);
      compress(state, words, constants);
    }
  }
  return Uint8Array.from({ length: 32 }, (_, at) => state[at >> 2]! >>> (24 - 8 * (at % 4)));
}

/** The last blocks: what is left of the message, a one bit, zeros, and its length in bits. */
function padded(rest: Uint8Array, length: number): Uint8Array {
  const blocks = new Uint8Array(rest.length + 9 > BLOCK_BYTES ? 2 * BLOCK_BYTES : BLOCK_BYTES);
  blocks.set(rest);
  blocks[rest.length] = 0x80;
  const view = new DataView(blocks.buffer);
  view.setUint32(blocks.length - 8, length / 2 ** 29);
  view.setUint32(blocks.length - 4, length * 8);
  return blocks;
}

/** Mix the block in the first 16 `words` into `state`. The letters are the standard's. */
function compress(state: Int32Array, words: Int32Array, constants: Int32Array): void {
  for (let at = 16; at < ROUNDS; at++) {
    const early = words[at - 15]!;
    const late = words[at - 2]!;
    const sigma0 = rotated(early, 7) ^ rotated(early, 18) ^ (early >>> 3);
    const sigma1 = rotated(late, 17) ^ rotated(late, 19) ^ (late >>> 10);
    words[at] = words[at - 16]! + sigma0 + words[at - 7]! + sigma1;
  }
  let [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0] = state;
  for (let at = 0; at < ROUNDS; at++) {
    const choice = (e & f) ^ (~e & g);
    const majority = (a & b) ^ (a & c) ^ (b & c);
    const sum0 = rotated(a, 2) ^ rotated(a, 13) ^ rotated(a, 22);
    const sum1 = rotated(e, 6) ^ rotated(e, 11) ^ rotated(e, 25);
    const mixed = (h + sum1 + choice + constants[at]! + words[at]!) | 0;
    h = g;
    g = f;
    f = e;
    e = (d + mixed) | 0;
    d = c;
    c = b;
    b = a;
    a = (mixed + sum0 + majority) | 0;
  }
  state.set([a, b, c, d, e, f, g, h].map((word, at) => state[at]! + word));
}

function rotated(word: number, bits: number): number {
  return (word >>> bits) | (word << (32 - bits));
}

/** The first 32 bits of the fraction of a root. None is near enough a step for rounding to tell. */
function rootBits(prime: number, degree: number): number {
  return Math.floor((prime ** (1 / degree) % 1) * 2 ** 32);
}

function firstPrimes(count: number): number[] {
  const primes: number[] = [];
  for (let number = 2; primes.length < count; number++) {
    if (primes.every((prime) => number % prime !== 0)) primes.push(number);
  }
  return primes;
}
