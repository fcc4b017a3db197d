/** @import {Attributes, Child} from "../lib/dom.js" */
/** @import {IconName} from "./icons.js" */
import { fill, h, uniqueId } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { icon } from "./icons.js";
import { toast } from "./toast.js";

/**
 * A button that ignores further presses while its action runs, and reports the action's failure.
 * @param {Child} label
 * @param {() => unknown} action
 * @param {Attributes} [attributes]
 */
export function button(label, action, attributes = {}) {
  const element = h("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", async () => {
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    try {
      await action();
    } catch (error) {
      toast(capitalised(/** @type {Error} */ (error).message), "error");
    } finally {
      element.ariaBusy = null;
    }
  });
  return element;
}

/**
 * @param {IconName} name
 * @param {string} label
 * @param {() => unknown} action
 */
export const iconButton = (name, label, action) =>
  button(icon(name), action, { class: "quiet square", "aria-label": label, title: label });

/**
 * A row of radio buttons that look like one control.
 * @template T
 * @param {string} label
 * @param {[T, string][]} options Values and their names.
 * @param {(value: T) => void} onChange
 */
export function segmented(label, options, onChange) {
  const name = uniqueId();
  const inputs = options.map(([value]) =>
    h("input", { type: "radio", name, onchange: () => onChange(value) }),
  );
  const element = h(
    "div",
    { class: "segmented", role: "radiogroup", "aria-label": label },
    options.map(([, text], i) => h("label", {}, inputs[i], h("span", {}, text))),
  );
  /** @param {T} value */
  function select(value) {
    for (const [i, input] of inputs.entries()) input.checked = options[i][0] === value;
  }
  return { element, select };
}

/**
 * A button that opens a list of buttons and links.
 * @param {Child} label
 * @param {() => Child} items
 * @param {Attributes} [attributes]
 */
export function menu(label, items, attributes = {}) {
  const list = h("div", {
    class: "menu",
    popover: "auto",
    id: uniqueId(),
    onclick: () => list.hidePopover(),
  });
  const opener = h("button", { type: "button", popovertarget: list.id, ...attributes }, label);
  list.addEventListener("beforetoggle", (event) => {
    if (event.newState !== "open") return;
    fill(list, items());
    const box = opener.getBoundingClientRect();
    const below = box.bottom < innerHeight * 0.6;
    const leftward = box.right > 260;
    Object.assign(list.style, {
      top: below ? `${box.bottom + 4}px` : "auto",
      bottom: below ? "auto" : `${innerHeight - box.top + 4}px`,
      left: leftward ? "auto" : `${box.left}px`,
      right: leftward ? `${document.documentElement.clientWidth - box.right}px` : "auto",
    });
  });
  return h("span", { class: "menu-anchor" }, opener, list);
}

/**
 * @param {string} text
 * @param {Child} control
 */
export const labelled = (text, control) => h("label", { class: "labelled" }, h("span", {}, text), control);

/**
 * @param {Child} text
 * @param {Attributes} [attributes]
 */
export function checkbox(text, attributes = {}) {
  const input = h("input", { type: "checkbox", ...attributes });
  return { input, element: h("label", { class: "check" }, input, h("span", {}, text)) };
}

/**
 * @param {[string, string][]} options Values and their names.
 * @param {Attributes} [attributes]
 * @param {string | null} [chosen]
 */
export const dropdown = (options, attributes = {}, chosen = null) =>
  h(
    "select",
    attributes,
    options.map(([value, name]) => h("option", { value, selected: value === chosen }, name)),
  );

/**
 * Text with a button that copies it.
 * @param {string} text
 * @param {"pre" | "blockquote"} [tag]
 */
export function copyable(text, tag = "pre") {
  const block = h(tag, { tabindex: tag === "pre" && 0 }, text);
  const copy = button([icon("copy"), "Copy"], async () => {
    getSelection()?.selectAllChildren(block);
    // Browsers keep the clipboard API from pages served over plain HTTP.
    if (navigator.clipboard) await navigator.clipboard.writeText(text);
    else if (!document.execCommand("copy")) throw new Error("Press Ctrl+C to copy the selected text.");
    fill(copy, icon("check"), "Copied");
  });
  return h("div", { class: "copyable" }, block, copy);
}
