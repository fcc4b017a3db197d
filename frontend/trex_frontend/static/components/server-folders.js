/** @import {Entry, Page} from "../api/types.js" */
import { request } from "../api/http.js";
import { fill, h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { button, dropdown } from "./controls.js";
import { icon } from "./icons.js";

/**
 * Browse the server folders that an admin has opened.
 * @param {boolean} ticks Whether files and folders can be ticked.
 */
export async function serverFolders(ticks) {
  const element = h("div", { class: "stack" });
  /** @type {Entry[]} */
  let trail = [];
  /** @type {Set<string>} */
  const ticked = new Set();
  const sort = dropdown(
    [
      ["name", "By name"],
      ["-changed_at", "Newest first"],
      ["-bytes", "Largest first"],
    ],
    { "aria-label": "Order", class: "narrow", onchange: () => open(trail) },
  );

  /** @param {Entry[]} folders */
  async function open(folders) {
    const query = { path: folders.at(-1)?.path, limit: 500, sort: sort.value };
    /** @type {Page<Entry>} */
    const { items, total } = await request("GET", "imports", { query });
    if (folders !== trail) ticked.clear();
    trail = folders;
    const crumbs = ["Server", ...trail.map(({ name }) => name)].map((name, depth) => [
      depth > 0 && "/",
      button(name, () => open(trail.slice(0, depth)), { class: "link" }),
    ]);
    const more = total > items.length && h("li", { class: "muted" }, `and ${total - items.length} more`);
    const none = !total && h("li", {}, "This folder is empty.");
    fill(
      element,
      h("div", { class: "row" }, h("div", { class: "details" }, crumbs), sort),
      h("ul", { class: "files scrolling" }, items.map(row), more, none),
    );
  }

  /** @param {Entry} entry */
  function row(entry) {
    const { name, path, folder, bytes, changed_at } = entry;
    const onchange = () => ticked.delete(path) || ticked.add(path);
    const box =
      ticks && h("input", { type: "checkbox", "aria-label": name, checked: ticked.has(path), onchange });
    const label = folder
      ? button([icon("folder"), name], () => open([...trail, entry]), { class: "link" })
      : name;
    const detail = folder ? format.date(changed_at) : format.bytes(bytes ?? 0);
    return h(
      "li",
      { class: "row" },
      h("span", { class: "check" }, box, label),
      h("span", { class: "muted" }, detail),
    );
  }

  /** What is ticked, or else the open folder. */
  function chosen() {
    const paths = ticked.size ? [...ticked] : trail.slice(-1).map(({ path }) => path);
    if (!paths.length) throw new Error("Open a folder first.");
    return paths;
  }

  await open([]);
  return { element, chosen };
}
