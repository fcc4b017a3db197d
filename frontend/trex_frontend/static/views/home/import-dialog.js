/** @import {Entry, Page} from "../../api/types.js" */
import { request } from "../../api/http.js";
import { button } from "../../components/controls.js";
import { formDialog } from "../../components/dialog.js";
import { icon } from "../../components/icons.js";
import { navigate } from "../../components/page.js";
import { fill, h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";

/** Browse the server folders that an admin has opened, and make a scan without uploading. */
export async function importDialog() {
  const browser = h("div", { class: "stack" });
  /** @type {Entry[]} */
  let trail = [];
  const ticked = new Set();

  /** @param {Entry[]} folders */
  async function open(folders) {
    /** @type {Page<Entry>} */
    const { items, total } = await request("GET", "imports", {
      query: { path: folders.at(-1)?.path, limit: 500 },
    });
    trail = folders;
    ticked.clear();
    const crumbs = ["Server", ...trail.map(({ name }) => name)].map((name, depth) => [
      depth > 0 && "/",
      button(name, () => open(trail.slice(0, depth)), { class: "link" }),
    ]);
    const more = total > items.length && h("li", { class: "muted" }, `and ${total - items.length} more`);
    fill(
      browser,
      h("div", { class: "details" }, crumbs),
      h(
        "ul",
        { class: "files scrolling" },
        items.map(row),
        more,
        !total && h("li", {}, "This folder is empty."),
      ),
    );
  }

  /** @param {Entry} entry */
  function row(entry) {
    if (entry.folder)
      return h(
        "li",
        {},
        button([icon("folder"), entry.name], () => open([...trail, entry]), { class: "link" }),
      );
    const box = h("input", {
      type: "checkbox",
      onchange: () => ticked.delete(entry.path) || ticked.add(entry.path),
    });
    return h(
      "li",
      { class: "row" },
      h("label", { class: "check" }, box, entry.name),
      h("span", { class: "muted" }, format.bytes(entry.bytes ?? 0)),
    );
  }

  async function submit() {
    const paths = ticked.size ? [...ticked] : trail.slice(-1).map(({ path }) => path);
    if (!paths.length) throw new Error("Open a folder first.");
    navigate(`scans/${(await request("POST", "scans/import", { json: { paths } })).id}`);
  }

  await open([]);
  formDialog(
    { title: "Import from the server", action: "Import", submit },
    h("p", { class: "muted" }, "Tick files, or tick none to import the whole open folder."),
    browser,
  );
}
