// Elements are built from nodes and text, never from markup, so users' text stays text.

/** @typedef {Node | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | (Leaf | Leaf[])[]} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => void)>} Attributes */

/**
 * An HTML element. Attributes that are functions, such as `onclick`, become listeners.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {...Child} children
 */
export function h(tag, attributes = {}, ...children) {
  return fill(assign(document.createElement(tag), attributes), ...children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {...Child} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(assign(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes), ...children);
}

/**
 * Replace the children of `parent`, skipping those that are false or missing.
 * @template {Element} Parent
 * @param {Parent} parent
 * @param {...Child} children
 */
export function fill(parent, ...children) {
  const leaves = children.flat(2).filter((child) => child !== false && child != null);
  parent.replaceChildren(...leaves.map((child) => (child instanceof Node ? child : String(child))));
  return parent;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Rebuild the children only when `state` has changed, so that polling keeps focus and selection.
 * @param {Element} parent
 * @param {unknown} state
 * @param {() => Child} build
 */
export function refill(parent, state, build) {
  const key = JSON.stringify(state ?? null);
  if (shown.get(parent) === key) return;
  shown.set(parent, key);
  fill(parent, build());
}

/**
 * @template {Element} Target
 * @param {Target} element
 * @param {Attributes} attributes
 */
function assign(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, String(value));
  }
  return element;
}

let lastId = 0;

export function uniqueId() {
  lastId += 1;
  return `id-${lastId}`;
}

/**
 * Call `draw` whenever `element` changes size.
 * @param {Element} element
 * @param {() => void} draw
 */
export function onResize(element, draw) {
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(element);
}

/**
 * Hand `content` to the browser as a download.
 * @param {string} name
 * @param {Blob | string} content
 */
export function saveFile(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Open the browser's file chooser. Never settles if the user backs out.
 * @param {Attributes} [attributes]
 * @returns {Promise<File[]>}
 */
export function chooseFiles(attributes = {}) {
  return new Promise((resolve) => {
    const input = h("input", {
      type: "file",
      ...attributes,
      onchange: () => resolve([...(input.files ?? [])]),
    });
    input.click();
  });
}
