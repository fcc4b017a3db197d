/** @import {Child} from "../lib/dom.js" */
import { h } from "../lib/dom.js";
import { icon } from "./icons.js";

/** @typedef {{id: string, query: URLSearchParams, signal: AbortSignal}} Route The signal aborts on leaving. */

/** @param {string} title */
export function setTitle(title) {
  document.title = `${title} · TRex`;
}

/** @param {string} path */
export function navigate(path) {
  location.hash = `#/${path}`;
}

/**
 * Change the address without leaving the page.
 * @param {string} path
 */
export const rewriteAddress = (path) => history.replaceState(null, "", `#/${path}`);

/**
 * Change some of the address's query without leaving the page.
 * @param {Record<string, string | null>} changes Null takes a value out.
 */
export function rewriteQuery(changes) {
  const [path, text] = location.hash.slice(2).split("?");
  const query = new URLSearchParams(text);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) query.delete(name);
    else query.set(name, value);
  }
  const tail = String(query).replaceAll("%2C", ",");
  rewriteAddress(tail ? `${path}?${tail}` : path);
}

/**
 * @param {Child} title
 * @param {Child} [details]
 * @param {...Child} actions
 */
export const pageHeader = (title, details, ...actions) =>
  h(
    "div",
    { class: "page-header" },
    h("div", { class: "page-title" }, h("h1", {}, title), h("div", { class: "details" }, details)),
    h("div", { class: "actions" }, ...actions),
  );

/**
 * A page with the image at its centre and a panel beside it.
 * @param {Child} header
 * @param {Child} stage
 * @param {Child} panel
 * @param {Child} [footer]
 */
export const workbench = (header, stage, panel, footer) =>
  h(
    "div",
    { class: "workbench" },
    header,
    stage,
    h(
      "div",
      { class: "panel" },
      h("div", { class: "panel-body", tabindex: 0, role: "region", "aria-label": "Details" }, panel),
      footer,
    ),
  );

/**
 * A part of a panel that folds away.
 * @param {string} title
 * @param {boolean} open
 * @param {...Child} content
 */
export const fold = (title, open, ...content) =>
  h("details", { class: "section", open }, h("summary", {}, icon("chevron"), h("h2", {}, title)), ...content);
