/**
 * While it loads, h3-js makes a UTF-16 `TextDecoder` that it never uses. React Native's knows only
 * UTF-8, and throws. With no `TextDecoder` at all h3-js loads, so importing this module hides one
 * that would throw. See `h3.ts` for the order.
 */

const original = globalThis.TextDecoder;
const hidden = original !== undefined && !decodesUtf16();
if (hidden) install(undefined);

/**
 * Undo what importing this module did. Metro, React Native's bundler, puts off an import until its
 * first use, so `useH3` comes first.
 */
export function finishLoading(useH3: () => unknown): void {
  try {
    useH3();
  } finally {
    if (hidden) install(original);
  }
}

function decodesUtf16(): boolean {
  try {
    new TextDecoder("utf-16le");
    return true;
  } catch {
    return false;
  }
}

function install(value: typeof TextDecoder | undefined): void {
  Reflect.defineProperty(globalThis, "TextDecoder", { value, writable: true });
}
