/** The bundle in a runtime that lacks what React Native lacks. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { createContext, runInContext } from "node:vm";
import { buildSync, transformSync } from "esbuild";
import { BASE, CASES, HERE, Host, MemoryStorage } from "./support.js";

function script(contents) {
  const stdin = { contents, resolveDir: fileURLToPath(new URL(".", import.meta.url)) };
  const options = { stdin, bundle: true, globalName: "loaded", write: false };
  return `${buildSync(options).outputFiles[0].text}; loaded`;
}

const NEARISH = script('export * from "nearish"');

class Utf8Decoder extends TextDecoder {
  constructor(label = "utf-8") {
    if (!/^utf-?8$/.test(label)) throw new RangeError(`Unknown encoding: ${label}`);
    super();
  }
}

/** Signals have no `reason`, `throwIfAborted`, `any` or `timeout`. */
class BareAbortController {
  signal = Object.assign(new EventTarget(), { aborted: false });

  abort() {
    this.signal.aborted = true;
    this.signal.dispatchEvent(new Event("abort"));
  }
}

/** No `crypto.subtle`, `TextEncoder`, `URL`, `indexedDB`, `navigator`, streams or `DOMException`. */
function runtime(host, globals) {
  const fetch = async (url, init) => {
    const response = await host.fetch(url, init);
    const { status, headers } = response;
    return {
      status,
      headers,
      url: host.finalUrl ?? url,
      arrayBuffer: () => response.arrayBuffer(),
    };
  };
  const context = createContext({
    fetch: Object.assign(fetch, { polyfill: true }),
    crypto: { getRandomValues: (words) => crypto.getRandomValues(words) },
    AbortController: BareAbortController,
    console,
    setTimeout,
    clearTimeout,
    ...globals,
  });
  runInContext(`Date.now = () => ${CASES.now * 1000}`, context);
  return context;
}

test("h3-js alone fails to load there, which is what the client works around", () => {
  const context = runtime(null, { TextDecoder: Utf8Decoder });
  assert.throws(() => runInContext(script('export * from "h3-js"'), context), /utf-16le/);
});

test("h3-js loads where each import waits for its first use, as with Metro", () => {
  const context = runtime(null, { TextDecoder: Utf8Decoder });
  const load = (name) => {
    if (name === "h3-js") return runInContext(script('export * from "h3-js"'), context);
    const source = readFileSync(new URL(`../dist/blend/${name}`, import.meta.url), "utf8");
    const { code } = transformSync(source, { format: "cjs" });
    const module = {};
    runInContext(`(module, require) => { ${code} }`, context)(module, lazily);
    return module.exports;
  };
  const loaded = {};
  const loadOnce = (name) => {
    loaded[name] ??= load(name);
    return loaded[name];
  };
  const lazily = (name) => new Proxy({}, { get: (_, key) => loadOnce(name)[key] });
  assert.equal(load("h3.js").getResolution(CASES.tiles[0].tile), CASES.tiles[0].resolution);
  assert.equal(runInContext("TextDecoder", context), Utf8Decoder);
});

for (const [name, globals] of [
  ["a TextDecoder for UTF-8 alone", { TextDecoder: Utf8Decoder }],
  ["no TextDecoder", {}],
]) {
  test(`with ${name}, a search gives the same answer, and is stored`, async () => {
    const host = new Host("words");
    const context = runtime(host, globals);
    const { Client } = runInContext(NEARISH, context);
    assert.equal(runInContext("globalThis.TextDecoder", context), globals.TextDecoder);

    const storage = new MemoryStorage();
    const search = { ...HERE, category: "Cafés" };
    const expected = JSON.stringify(await new Host("words").client().search(search));
    assert.equal(JSON.stringify(await new Client(BASE, { storage }).search(search)), expected);
    // Given a cache mode, the polyfill would add the time to the URL.
    assert.ok(host.requests.every(({ cache, headers }) => !cache && headers["Cache-Control"]));
    host.cut();
    assert.equal(JSON.stringify(await new Client(BASE, { storage }).search(search)), expected);
  });
}

test("digests, sizes, redirects and aborts are still heeded", async () => {
  const search = (host, signal) => {
    const { Client } = runInContext(NEARISH, runtime(host));
    return new Client(BASE).search({ ...HERE, signal });
  };
  await assert.rejects(search(new Host("a wrong digest")), /does not match its name/);
  const long = Object.assign(new Host("words"), { manifest: " ".repeat(5 << 20) });
  await assert.rejects(search(long), /more bytes/);
  const moved = Object.assign(new Host("words"), { finalUrl: `${BASE}/device-17` });
  await assert.rejects(search(moved), /redirect/);
  const controller = new BareAbortController();
  const searching = search(new Host("words"), controller.signal);
  controller.abort();
  await assert.rejects(searching, { name: "AbortError" });
});

test("with no secure randomness there is no client", () => {
  const { Client } = runInContext(NEARISH, runtime(null, { crypto: undefined }));
  assert.throws(() => new Client(BASE), { name: "PlatformError", message: /getRandomValues/ });
});
