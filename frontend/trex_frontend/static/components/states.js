// The pieces that stand in for content: loading, empty and failed.

/** @import {Child} from "../lib/dom.js" */
/** @import {IconName} from "./icons.js" */
import { h } from "../lib/dom.js";
import { icon } from "./icons.js";

/** @param {string} text */
export const loading = (text) =>
  h("div", { class: "placeholder loading", role: "status" }, h("span", { class: "spinner" }), text);

/**
 * @param {IconName} symbol
 * @param {string} title
 * @param {string} text
 * @param {...Child} actions
 */
export const placeholder = (symbol, title, text, ...actions) =>
  h(
    "div",
    { class: "placeholder" },
    icon(symbol),
    h("strong", {}, title),
    h("p", {}, text),
    h("div", { class: "actions" }, ...actions),
  );

/**
 * @param {"info" | "warning" | "error"} level
 * @param {...Child} content
 */
export const notice = (level, ...content) =>
  h("div", { class: `notice ${level}` }, icon(level), h("div", {}, ...content));
