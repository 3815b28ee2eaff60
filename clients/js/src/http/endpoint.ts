/** One request to a server that may be slow, broken or lying, and whose URL may hold a secret. */

import { InputError, PlatformError, ServerError, UnavailableError } from "../errors.js";
import { type Bytes, textOf } from "../platform/bytes.js";
import { deviceTime, within } from "../platform/waiting.js";
import { printable } from "../text.js";

/** The part of `fetch` that the client uses. */
export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** How long a reply may take to start, or stall for. */
const PATIENCE_S = 15;
const MOST_REPLY_S = 600;
const BUSY_PAUSE_S = 1; // After a 429 that names no time.
const MOST_PAUSE_S = 3600;
const MAX_ERROR_BYTES = 2000;
const MAX_ERROR_CHARACTERS = 300;
const BASE_URL = /^https?:\/\/([^\s/?#@\\]+)(\/[^\s?#\\]*)?$/i;

export interface Call {
  readonly path: string;
  /** Of the reply, unpacked. */
  readonly maxBytes: number;
  /** With this, the request is a POST. */
  readonly json?: object;
  /** How long the reply may take to start, if not the usual. */
  readonly patienceS?: number;
}

/** A reply with the status 200. */
export interface Download {
  readonly content: Bytes;
  readonly headers: Headers;
}

export interface Connection {
  readonly url: string;
  /** Names the server at the start of a sentence. Only its host is sure to hold no secret. */
  readonly label: string;
  readonly token: string | undefined;
  readonly fetch: Fetch;
}

/** The settings for the server at `url`, which in a page may be relative. */
export function connectionTo(url: string | URL, token?: string, custom?: Fetch): Connection {
  const [address, host] = BASE_URL.exec(absolute(url)) ?? [];
  if (address === undefined) {
    throw new InputError(
      "The server needs a URL like https://HOST/PATH, with no password, query or fragment.",
    );
  }
  if (token !== undefined && !(typeof token === "string" && /^[!-~]*$/.test(token.trim()))) {
    throw new InputError("The token must be printable ASCII with no spaces.");
  }
  const fetch = custom ?? globalThis.fetch;
  if (typeof fetch !== "function") {
    throw new PlatformError("This runtime has no fetch. Pass one as the option fetch.");
  }
  const label = `The cache server at ${host}`;
  return { url: address.replace(/\/+$/, ""), label, token: token?.trim(), fetch };
}

function absolute(url: string | URL): string {
  if (typeof url !== "string" && !(typeof URL === "function" && url instanceof URL)) return "";
  const text = String(url);
  const page = globalThis.location?.href;
  if (BASE_URL.test(text) || text === "" || page === undefined) return text;
  try {
    return new URL(text, page).href;
  } catch {
    return "";
  }
}

/** Sends no cookie, referrer or validator, follows no redirect, and heeds `Retry-After`. */
export class Endpoint {
  readonly #connection: Connection;
  #pausedUntil = -Infinity;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Whether the server has asked for a pause that is not yet over. */
  isPausing(): boolean {
    return deviceTime() < this.#pausedUntil;
  }

  /** The reply to one attempt; null if the server has nothing at the path. */
  async download(call: Call): Promise<Download | null> {
    if (this.isPausing()) throw this.#unavailable("asked for a pause");
    const { url: base, fetch } = this.#connection;
    const url = base + call.path;
    const controller = new AbortController();
    try {
      const init = { ...this.#request(call), signal: controller.signal };
      const response = await this.#soon(fetch(url, init), call.patienceS);
      if (response.status === 200 && !wasRedirected(response, url)) {
        const reading = this.#read(response, call.maxBytes);
        return { content: await this.#soon(reading, MOST_REPLY_S), headers: response.headers };
      }
      if (response.status === 404) return null;
      throw await this.#refusal(response, url);
    } catch (error) {
      if (error instanceof ServerError) throw error;
      // The runtime's own error is dropped, since it may quote the URL.
      const remedy = "Check the network, and that the server allows this page's origin.";
      throw new UnavailableError(`${this.#connection.label} cannot be reached. ${remedy}`);
    } finally {
      controller.abort(); // Frees the connection of a reply that was not read to its end.
    }
  }

  #request({ json }: Call): RequestInit {
    const { token, fetch } = this.#connection;
    const headers: Record<string, string> = {};
    const init: RequestInit = {
      headers,
      credentials: "omit",
      referrerPolicy: "no-referrer",
      redirect: "manual",
    };
    // The runtime's HTTP cache would add If-None-Match or If-Modified-Since by itself. React
    // Native's fetch is a polyfill that takes "no-store" to mean a query string with the time.
    if ("polyfill" in fetch) headers["Cache-Control"] = "no-cache, no-store";
    else init.cache = "no-store";
    if (token) headers.Authorization = `Bearer ${token}`;
    if (json === undefined) return init;
    headers["Content-Type"] = "application/json";
    return { ...init, method: "POST", body: JSON.stringify(json) };
  }

  async #read(response: Response, maxBytes: number): Promise<Bytes> {
    const reader = response.body?.getReader();
    if (reader === undefined) {
      // Without streams, as in React Native, the size is known only afterwards.
      const content = new Uint8Array(await response.arrayBuffer());
      if (content.length > maxBytes) throw this.#oversize();
      return content;
    }
    const chunks: Uint8Array[] = [];
    let size = 0;
    while (true) {
      const { done, value } = await this.#soon(reader.read());
      if (done) return joined(chunks, size);
      size += value.length;
      if (size > maxBytes) throw this.#oversize();
      chunks.push(value);
    }
  }

  async #refusal(response: Response, url: string): Promise<ServerError> {
    const { label } = this.#connection;
    const { status } = response;
    if (wasRedirected(response, url)) {
      return new ServerError(`${label} sent a redirect, which is refused. Give the final URL.`);
    }
    const cause = `answered HTTP ${status}${await this.#detail(response)}`;
    if (status === 401 || status === 403) {
      return new ServerError(`${label} ${cause}. Pass its token as the option token.`);
    }
    if (status !== 408 && status !== 429 && status < 500) {
      return new ServerError(`${label} ${cause}. Check the URL and options.`);
    }
    const named = response.headers.get("Retry-After") ?? "";
    const unnamedS = status === 429 ? BUSY_PAUSE_S : 0;
    const pauseS = /^\d+$/.test(named) ? Math.min(Number(named), MOST_PAUSE_S) : unnamedS;
    if (pauseS > 0) this.#pausedUntil = deviceTime() + pauseS;
    return this.#unavailable(cause);
  }

  /** The server's own words for an error, in brackets, if it has any. */
  async #detail(response: Response): Promise<string> {
    try {
      const { detail } = JSON.parse(
        textOf(await this.#soon(this.#read(response, MAX_ERROR_BYTES))),
      );
      return ` (${printable(detail).slice(0, MAX_ERROR_CHARACTERS).replace(/\.$/, "")})`;
    } catch {
      return "";
    }
  }

  #soon<T>(work: Promise<T>, seconds = PATIENCE_S): Promise<T> {
    return within(seconds, work, () => this.#unavailable("did not answer in time"));
  }

  #unavailable(cause: string): UnavailableError {
    const waitS = Math.ceil(this.#pausedUntil - deviceTime());
    const when = waitS > 0 ? `in ${waitS} s` : "later";
    return new UnavailableError(`${this.#connection.label} ${cause}. Try again ${when}.`);
  }

  #oversize(): ServerError {
    const remedy = "Check the URL, or publish the cache again.";
    return new ServerError(`${this.#connection.label} sent more bytes than it may. ${remedy}`);
  }
}

/** A polyfill follows redirects whatever it is told. What it brings back is refused, at least. */
function wasRedirected(response: Response, url: string): boolean {
  const { type, status, redirected } = response;
  if (type === "opaqueredirect" || (status >= 300 && status < 400)) return true;
  return redirected ?? (Boolean(response.url) && response.url !== url);
}

function joined(chunks: readonly Uint8Array[], size: number): Bytes {
  const content = new Uint8Array(size);
  let offset = 0;
  for (const chunk of chunks) {
    content.set(chunk, offset);
    offset += chunk.length;
  }
  return content;
}
