/** Making elements. A string only ever becomes text, never markup. */

type Attributes = Readonly<Record<string, string | number | boolean>>;
/** An empty or missing child is left out. */
export type Child = Node | string | false | null | undefined;

// Strokes on a grid of 24.
const ICONS = {
  alert: "M12 3a9 9 0 100 18 9 9 0 000-18zM12 8v5M12 16.2v.1",
  arrow: "M12 4l6 15-6-3.5L6 19z",
  call: "M5 4h4l1.5 4.5-2.2 1.6a12 12 0 005.6 5.6l1.6-2.2L20 15v4l-1 1A15 15 0 014 5z",
  check: "M5 12.5l4.5 4.5L19 7.5",
  clear: "M7 7l10 10M17 7L7 17",
  clock: "M12 3a9 9 0 100 18 9 9 0 000-18zM12 7.5V12l3 2",
  directions: "M6 20v-7a4 4 0 014-4h9M15 5l4 4-4 4",
  info: "M12 3a9 9 0 100 18 9 9 0 000-18zM12 16v-5M12 7.8v.1",
  locate:
    "M12 5a7 7 0 100 14 7 7 0 000-14zM12 2v3M12 19v3M2 12h3M19 12h3M12 11a1 1 0 100 2 1 1 0 000-2z",
  lock: "M6 11h12v9H6zM8.5 11V7.5a3.5 3.5 0 017 0V11",
  pin: "M12 21c-4.5-4-7-7.5-7-11a7 7 0 0114 0c0 3.5-2.5 7-7 11zM12 8a2 2 0 100 4 2 2 0 000-4z",
  search: "M11 4a7 7 0 100 14 7 7 0 000-14zM16 16l4.5 4.5",
  website: "M12 3a9 9 0 100 18 9 9 0 000-18zM3 12h18M12 3c5 5 5 13 0 18-5-5-5-13 0-18",
};
export type Icon = keyof typeof ICONS;

/** A browser may send what is typed to its vendor, to check its spelling or to fill it in later. */
export const PRIVATE_INPUT = { autocomplete: "off", spellcheck: "false", autocorrect: "off" };

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function icon(name: Icon): SVGElement {
  const attributes = { class: `icon ${name}`, viewBox: "0 0 24 24", "aria-hidden": "true" };
  return svg("svg", attributes, svg("path", { d: ICONS[name] }));
}

/** `text` in its own direction, whatever that of the page. */
export function isolated(text: string): HTMLElement {
  return html("bdi", {}, text);
}

/** It tells its target nothing of this page, and leaves the results on screen. */
export function link(attributes: Attributes & { href: string }, ...children: Child[]) {
  const target = /^https?:/i.test(attributes.href) && "_blank";
  return html("a", { rel: "noreferrer", target, ...attributes }, ...children);
}

export function button(attributes: Attributes, onPress: () => void, ...children: Child[]) {
  const made = html("button", { type: "button", ...attributes }, ...children);
  made.addEventListener("click", onPress);
  return made;
}

/** A form that goes nowhere. It gives a phone's keyboard its Go key. */
export function form(attributes: Attributes, onSubmit: () => void, ...children: Child[]) {
  const made = html("form", attributes, ...children);
  made.addEventListener("submit", (event) => {
    event.preventDefault();
    onSubmit();
  });
  return made;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...(children.filter(Boolean) as (Node | string)[]));
}

function filled<Made extends Element>(made: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) made.setAttribute(name, value === true ? "" : String(value));
  }
  fill(made, ...children);
  return made;
}
