/**
 * The service worker. It keeps the page's own files, and gives the newest that can be had. The
 * client keeps the places, so their requests pass by untouched.
 */

// TypeScript cannot have the types of a worker beside those of a page.
interface WorkerEvent {
  readonly request: Request;
  respondWith(response: Promise<Response>): void;
  waitUntil(work: Promise<unknown>): void;
}
declare function addEventListener(type: string, listener: (event: WorkerEvent) => void): void;
declare function skipWaiting(): Promise<void>;
declare const clients: { claim(): Promise<void> };

const PATIENCE_MS = 3000; // With a copy in hand, a slower host counts as down.
const PAGE = new URL("./", location.href).href;
const CACHE = `nearish-page ${PAGE}`; // Several sites may share an origin.
const NAMED_FILE = /(?:<(?:link|script|img)\b[^>]*\s(?:href|src)|\swords)="([^"]+)"/g;
const PARTS = ["script", "style", "image", "font"];

addEventListener("install", (event) => {
  event.waitUntil(install().then(() => skipWaiting()));
});

addEventListener("activate", (event) => event.waitUntil(clients.claim()));

addEventListener("fetch", (event) => {
  const key = keyOf(event.request);
  if (key !== null) event.respondWith(newestOrKept(event, key));
});

async function install(): Promise<void> {
  const cache = await caches.open(CACHE);
  await cache.add(PAGE);
  await keepNamedFiles(cache);
}

/** Fetch whichever of the files that the page names are not kept yet. */
async function keepNamedFiles(cache: Cache): Promise<void> {
  const page = await (await cache.match(PAGE))!.text();
  for (const [, name] of page.matchAll(NAMED_FILE)) {
    const url = bare(new URL(name!, PAGE).href);
    const isWanted = url.startsWith(`${location.origin}/`) && !(await cache.match(url));
    const response = isWanted ? await fetch(url) : null;
    if (response?.ok) await cache.put(url, response);
  }
}

/** What a request's reply is kept under; null if it cannot be for one of the page's files. */
function keyOf({ url, method, mode, destination }: Request): string | null {
  const key = bare(url);
  if (method !== "GET" || !key.startsWith(`${location.origin}/`)) return null;
  if (mode === "navigate") return [PAGE, `${PAGE}index.html`].includes(key) ? PAGE : null;
  return PARTS.includes(destination) || key.endsWith("words.json") ? key : null;
}

async function newestOrKept(event: WorkerEvent, key: string): Promise<Response> {
  const cache = await caches.open(CACHE).catch(() => null);
  const kept = await cache?.match(key);
  if (!cache || !kept) return fetch(event.request);

  // Past the browser's own cache, which would hide a new deploy for as long as the host allows.
  const fetched = fetch(event.request, { cache: "no-cache" });
  const stored = fetched.then(async (response) => {
    if (response.status !== 200 || response.redirected) return;
    await cache.put(key, response.clone());
    if (key === PAGE) await keepNamedFiles(cache);
  });
  event.waitUntil(stored.catch(() => {}));
  const newest = fetched.then(
    (response) => (response.status >= 500 || response.status === 429 ? kept : response),
    () => kept,
  );
  const tooLate = new Promise<Response>((resolve) => setTimeout(resolve, PATIENCE_MS, kept));
  return Promise.race([newest, tooLate]);
}

/** Without the likes of `?utm_source=x`. */
function bare(url: string): string {
  return url.split(/[?#]/)[0]!;
}

export {};
