// Batches, watched folders and presets.

/** @import {BatchSummary, Preset, Watch} from "../../api/types.js" */
import { connection, isMine, request } from "../../api/http.js";
import { button } from "../../components/controls.js";
import { formDialog, openDialog } from "../../components/dialog.js";
import { keepFresh, listing } from "../../components/listing.js";
import { pageHeader, setTitle } from "../../components/page.js";
import { placeholder } from "../../components/states.js";
import { table } from "../../components/tables.js";
import { h, refill } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { inPlainWords } from "../../spec/labels.js";
import { listPresets, presetName, settingsList } from "../../spec/presets.js";
import { watchDialog } from "./dialogs.js";

/** @param {BatchSummary} batch */
export function countsText({ counts }) {
  const parts = {
    done: counts.succeeded,
    running: counts.running,
    waiting: counts.queued,
    failed: counts.failed,
    cancelled: counts.cancelled,
  };
  return (
    Object.entries(parts)
      .flatMap(([word, count]) => (count ? `${count} ${word}` : []))
      .join(", ") || "No scan yet"
  );
}

/** @param {import("../../components/page.js").Route} route */
export async function batchesPage({ signal }) {
  setTitle("Batches");
  const [watched, saved] = [h("div"), h("div")];
  const batches = listing({
    path: "batches",
    signal,
    show: (/** @type {BatchSummary[]} */ items) =>
      table(
        [
          { name: "Batch", class: "wide", cell: ({ id, name }) => h("a", { href: `#/batches/${id}` }, name) },
          { name: "Owner", class: "optional", cell: ({ owner }) => owner },
          { name: "Jobs", cell: countsText },
          { name: "Submitted", class: "optional", cell: ({ created_at }) => format.date(created_at) },
        ],
        items,
      ),
    empty: () =>
      placeholder(
        "layers",
        "No batches yet",
        "Tick some scans, and run them alike.",
        h("a", { class: "button primary", href: "#/scans" }, "Scans"),
      ),
  });

  /** @param {string} path @param {string} action @param {string} name @param {string} consequence */
  function remover(path, action, name, consequence) {
    const submit = () => request("DELETE", path).then(refresh);
    const ask = () =>
      formDialog({ title: `${action} ${name}?`, action, danger: true, submit }, h("p", {}, consequence));
    return button(`${action}…`, ask, { class: "quiet", "aria-label": `${action} ${name}` });
  }

  /** @param {Watch[]} watches */
  const watchTable = (watches) =>
    table(
      [
        {
          name: "Folder",
          class: "wide",
          cell: ({ path, batch_id, notes, paused }) => [
            h("a", { href: `#/batches/${batch_id}` }, path),
            (paused ? ["Paused"] : notes).map((note) => h("p", { class: "muted" }, inPlainWords(note))),
          ],
        },
        {
          name: "Actions",
          class: "bare",
          cell: ({ id, path, paused }) => [
            button(
              paused ? "Resume" : "Pause",
              () => request("PATCH", `watches/${id}`, { json: { paused: !paused } }).then(refresh),
              { class: "quiet" },
            ),
            remover(`watches/${id}`, "Stop watching", path, "Its scans and jobs stay."),
          ],
        },
      ],
      watches,
    );

  /** @param {Preset[]} presets */
  const presetTable = (presets) =>
    table(
      [
        {
          name: "Preset",
          class: "wide",
          cell: (one) =>
            button(presetName(one), () => openDialog(one.name, settingsList(one.spec)), { class: "link" }),
        },
        { name: "For", cell: ({ for_lab }) => (for_lab ? "The lab" : "You") },
        {
          name: "Actions",
          class: "bare",
          cell: (one) =>
            isMine(one) &&
            remover(`presets/${one.id}`, "Delete", one.name, "Jobs that used it stay as they are."),
        },
      ],
      presets,
    );

  async function refresh() {
    const [watches, presets] = await Promise.all([request("GET", "watches", { signal }), listPresets()]);
    const none = (/** @type {string} */ text) => h("p", { class: "card muted" }, text);
    refill(watched, watches, () =>
      watches.length
        ? watchTable(watches)
        : none("A watched folder runs each scan as the scanner finishes it."),
    );
    refill(saved, presets, () =>
      presets.length ? presetTable(presets) : none("Save one from a scan’s Settings menu."),
    );
  }

  await refresh();
  keepFresh(refresh, signal);
  const watchHeading = h(
    "div",
    { class: "row" },
    h("h2", {}, "Watched folders"),
    button("Watch a folder…", () => watchDialog(refresh)),
  );
  return h(
    "div",
    { class: "page" },
    pageHeader("Batches"),
    batches.element,
    connection.about.imports && h("section", { class: "stack" }, watchHeading, watched),
    h("section", { class: "stack" }, h("h2", {}, "Presets"), saved),
  );
}
