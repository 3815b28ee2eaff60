/** One request to a server that may be slow, broken or lying, and whose URL may hold a secret. */

import { InputError, PlatformError, ServerError, UnavailableError } from "../errors.js";
import { type Bytes, textOf } from "../platform/bytes.js";
import { deviceTime, within } from "../platform/waiting.js";
import { printable } from "../text.js";

/**
 * Something else came in place of the file: a 403, a redirect or a web page. Static hosts answer so
 * for a file that they lack, and so do captive portals. What a device holds already is still good.
 */
export class WithheldError extends ServerError {}

/** The part of `fetch` that the client uses. */
export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** How long a reply may take to start, or stall for. */
const PATIENCE_S = 15;
const MOST_REPLY_S = 600;
const BUSY_PAUSE_S = 1; // After a 429 that names no time.
const MOST_PAUSE_S = 3600;
const MAX_ERROR_BYTES = 2000;
const MAX_ERROR_CHARACTERS = 300;
const PAGE_START_BYTES = 256;
const PAGE_START = /^\s*<(!|\?xml|[a-z]+[\s>])/i;
const TIME_QUERY = /^\?_=\d+$/;
const BASE_URL = /^https?:\/\/([^\s/?#@\\]+)(\/[^\s?#\\]*)?$/i;

export interface Call {
  readonly path: string;
  /** Of the reply, unpacked. */
  readonly maxBytes: number;
  /** With this, the request is a POST. */
  readonly json?: object;
  /** How long the reply may take to start, if not the usual. */
  readonly patienceS?: number;
  /** Is given the size of each piece of the reply, unpacked, as it comes. */
  readonly onBytes?: ((count: number) => void) | undefined;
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
export function connectionTo(
  url: string | URL,
  token?: string,
  custom?: Fetch,
  noun = "The cache server",
): Connection {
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
  const label = `${noun} at ${host}`;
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
  #addsTime: boolean;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#addsTime = addsTime(connection);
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
      this.#addsTime ||= hasTimeAdded(response, url);
      if (response.status === 200 && !wasRedirected(response, url)) {
        const reading = this.#read(response, call);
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
    const { token } = this.#connection;
    const headers: Record<string, string> = {};
    const init: RequestInit = {
      headers,
      credentials: "omit",
      referrerPolicy: "no-referrer",
      redirect: "manual",
    };
    // The runtime's HTTP cache would add If-None-Match or If-Modified-Since by itself.
    if (this.#addsTime) headers["Cache-Control"] = "no-cache, no-store";
    else init.cache = "no-store";
    if (token) headers.Authorization = `Bearer ${token}`;
    if (json === undefined) return init;
    headers["Content-Type"] = "application/json";
    return { ...init, method: "POST", body: JSON.stringify(json) };
  }

  async #read(response: Response, call: Pick<Call, "maxBytes" | "onBytes">): Promise<Bytes> {
    const { maxBytes, onBytes } = call;
    const reader = response.body?.getReader();
    if (reader === undefined) {
      // Without streams, as in React Native, the size is known only afterwards.
      const content = new Uint8Array(await response.arrayBuffer());
      onBytes?.(content.length);
      return this.#checked(content, maxBytes);
    }
    const chunks: Uint8Array[] = [];
    let size = 0;
    while (true) {
      const { done, value } = await this.#soon(reader.read());
      if (done) break;
      size += value.length;
      chunks.push(value);
      if (size > maxBytes) break;
      onBytes?.(value.length);
    }
    return this.#checked(joined(chunks, size), maxBytes);
  }

  #checked(content: Bytes, maxBytes: number): Bytes {
    const { label } = this.#connection;
    if (PAGE_START.test(textOf(content.subarray(0, PAGE_START_BYTES)))) {
      throw new WithheldError(`${label} sent a web page, not data. Check the URL and the network.`);
    }
    if (content.length > maxBytes) {
      const remedy = "Check the URL, or publish the files again.";
      throw new ServerError(`${label} sent more bytes than it may. ${remedy}`);
    }
    return content;
  }

  async #refusal(response: Response, url: string): Promise<ServerError> {
    const { label } = this.#connection;
    const { status } = response;
    if (wasRedirected(response, url)) {
      return new WithheldError(`${label} sent a redirect, which is refused. Give the final URL.`);
    }
    const cause = `answered HTTP ${status}${await this.#detail(response)}`;
    if (status === 401) {
      return new ServerError(`${label} ${cause}. Pass its token as the option token.`);
    }
    if (status === 403) {
      return new WithheldError(`${label} ${cause}. Check the URL, and the token if it needs one.`);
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
        textOf(await this.#soon(this.#read(response, { maxBytes: MAX_ERROR_BYTES }))),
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
}

/**
 * Whether `fetch` takes "no-store" to mean a query string with the device's time, as React Native's
 * polyfill does. Apps and their monitoring wrap `fetch`, so its `Request` is asked as well.
 */
function addsTime({ url, fetch }: Connection): boolean {
  if ("polyfill" in fetch) return true;
  try {
    return new Request(url, { cache: "no-store" }).url.includes("?");
  } catch {
    return false;
  }
}

function hasTimeAdded(response: Response, url: string): boolean {
  return Boolean(response.url?.startsWith(url)) && TIME_QUERY.test(response.url.slice(url.length));
}

/** A polyfill follows redirects whatever it is told. What it brings back is refused, at least. */
function wasRedirected(response: Response, url: string): boolean {
  const { type, status, redirected } = response;
  if (type === "opaqueredirect" || (status >= 300 && status < 400)) return true;
  return (
    redirected ?? (Boolean(response.url) && response.url !== url && !hasTimeAdded(response, url))
  );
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
