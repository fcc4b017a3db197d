// The lists of scans and of jobs.

/** @import {JobSummary, Scan} from "../api/types.js" */
/** @import {Route} from "../components/page.js" */
/** @import {Column} from "../components/tables.js" */
import { connection, isMine, request } from "../api/http.js";
import { jobActions, moreMenu, scanActions } from "../components/actions.js";
import { button, checkbox, dropdown } from "../components/controls.js";
import { formDialog } from "../components/dialog.js";
import { downloadAllDialog } from "../components/downloads.js";
import { icon } from "../components/icons.js";
import { JOB } from "../components/job-columns.js";
import { listing } from "../components/listing.js";
import { navigate, pageHeader, rewriteAddress, setTitle } from "../components/page.js";
import { placeholder } from "../components/states.js";
import { table } from "../components/tables.js";
import { h, refill } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { batchDialog } from "./batch/dialogs.js";
import { MOST_COMPARED } from "./compare/index.js";

/** @type {[string, string][]} */
const ORDERS = [
  ["-created_at", "Newest first"],
  ["created_at", "Oldest first"],
  ["name", "By name"],
  ["-bytes", "Largest first"],
];

/**
 * @param {"scans" | "jobs"} path
 * @param {string[]} ids
 * @param {(id: string) => void} deleted
 * @param {() => unknown} refresh
 */
function deleteDialog(path, ids, deleted, refresh) {
  let left = ids;
  async function submit() {
    const failures = new Map();
    for (const id of left) {
      await request("DELETE", `${path}/${id}`).then(
        () => deleted(id),
        (error) => (error.status === 404 ? deleted(id) : failures.set(id, error.message)),
      );
    }
    left = [...failures.keys()];
    await refresh();
    if (left.length) throw new Error(`${left.length} could not be deleted: ${failures.get(left[0])}`);
  }
  const what = format.count(ids.length, path.slice(0, -1));
  const stays = path === "scans" ? "Their finished jobs keep their volumes." : "Their scans stay.";
  formDialog(
    { title: `Delete ${what}?`, action: "Delete", danger: true, submit },
    h("p", {}, `This cannot be undone. ${stays}`),
  );
}

/**
 * @template {{id: string, name: string}} Item
 * @param {"scans" | "jobs"} path
 * @param {Route} route
 * @param {(refresh: () => unknown, everyone: boolean) => (Column<Item> | false)[]} columns
 * @param {(ids: string[], known: Map<string, Item>) => import("../lib/dom.js").Child} bulk What can be done with those ticked.
 */
function libraryPage(path, { query, signal }, columns, bulk) {
  setTitle(format.capitalised(path));
  const label = `Search ${path}`;
  const search = h("input", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    value: query.get("q"),
  });
  const everyone = h("input", { type: "checkbox", checked: query.has("all") });
  const shared = checkbox("Shared with me", { checked: query.has("shared") });
  const sort = dropdown(ORDERS, { "aria-label": "Order", class: "narrow" }, query.get("sort"));
  const ticked = new Set(query.get("ticked")?.split(","));
  /** @type {Map<string, Item>} */
  const known = new Map();
  const bar = h("div", { class: "actions bulk" });
  const boxes = () => [...list.element.querySelectorAll("input")];

  function showBar() {
    const ids = [...ticked];
    for (const box of boxes()) box.checked = ticked.has(box.value);
    const all = () =>
      tick(
        boxes().map(({ value }) => value),
        true,
      );
    refill(bar, ids, () =>
      [
        button("Tick all", all, { class: "link" }),
        ...(ids.length
          ? [
              button("None", () => tick(ids, false), { class: "link" }),
              h("strong", { class: "grow" }, `${ids.length} ticked`),
              bulk(ids, known),
              button("Delete…", () => deleteDialog(path, ids, (id) => tick([id], false), list.restart), {
                class: "destructive",
              }),
            ]
          : []),
      ].flat(2),
    );
  }

  /** @param {string[]} ids @param {boolean} on */
  function tick(ids, on) {
    for (const id of ids) ticked[on ? "add" : "delete"](id);
    showBar();
  }

  /** @param {Item} item */
  function tickBox(item) {
    const { id, name } = item;
    known.set(id, item);
    const onchange = () => tick([id], !ticked.has(id));
    return h("input", {
      type: "checkbox",
      value: id,
      "aria-label": `Tick ${name}`,
      checked: ticked.has(id),
      onchange,
    });
  }

  const filters = () => ({
    ...(sort.selectedIndex > 0 && { sort: sort.value }),
    ...(shared.input.checked && { shared: "true" }),
    ...(search.value && { q: search.value }),
    ...(everyone.checked && { all: "true" }),
  });
  const list = listing({
    path,
    signal,
    query: filters,
    limit: 50,
    show: (/** @type {Item[]} */ items, refresh) =>
      table(
        [
          { name: "Ticked", class: "bare", cell: tickBox },
          ...columns(refresh, everyone.checked || shared.input.checked).filter((column) => column !== false),
        ],
        items,
      ),
    empty: () =>
      search.value || shared.input.checked
        ? placeholder(
            "layers",
            "Nothing matches",
            search.value ? `No name holds “${search.value}”.` : "No job is shared with you.",
          )
        : placeholder(
            "layers",
            `No ${path} yet`,
            "Upload a scan, or try the sample.",
            h("a", { class: "button primary", href: "#/" }, "New scan"),
          ),
  });
  function filter() {
    rewriteAddress(`${path}?${new URLSearchParams(filters())}`);
    list.restart();
  }
  const controls = h(
    "div",
    { class: "actions", oninput: filter },
    connection.user?.admin && h("label", { class: "check" }, everyone, "All users"),
    path === "jobs" && shared.element,
    sort,
    search,
  );
  showBar();
  return h("div", { class: "page" }, pageHeader(format.capitalised(path), null, controls), bar, list.element);
}

/** @param {Route} route */
export function scansPage(route) {
  /** @type {(refresh: () => unknown, everyone: boolean) => (Column<Scan> | false)[]} */
  const columns = (refresh, everyone) => [
    { name: "Scan", class: "wide", cell: (scan) => h("a", { href: `#/scans/${scan.id}` }, scan.name) },
    everyone && { name: "Owner", class: "optional", cell: (scan) => scan.owner },
    { name: "Views", class: "optional", cell: (scan) => scan.shape?.[0] },
    { name: "Detector", class: "optional", cell: (scan) => format.shape(scan.shape?.slice(1) ?? []) },
    { name: "Size", cell: (scan) => (scan.bytes ? format.bytes(scan.bytes) : "Imported") },
    { name: "Uploaded", class: "optional", cell: (scan) => format.date(scan.created_at) },
    {
      name: "Actions",
      class: "bare",
      cell: (scan) =>
        moreMenu(`Actions for ${scan.name}`, () => scanActions(scan, { renamed: refresh, deleted: refresh })),
    },
  ];
  return libraryPage("scans", route, columns, (ids) =>
    button([icon("play"), "Run as a batch…"], () => batchDialog(ids), { class: "primary" }),
  );
}

/** @param {Route} route */
export function jobsPage(route) {
  /** @param {JobSummary} job @param {() => unknown} refresh */
  const actionMenu = (job, refresh) =>
    isMine(job) &&
    moreMenu(`Actions for ${job.name}`, () => jobActions(job, { renamed: refresh, deleted: refresh }));
  /** @type {(refresh: () => unknown, everyone: boolean) => (Column<JobSummary> | false)[]} */
  const columns = (refresh, everyone) => [
    JOB.name,
    JOB.scan,
    everyone && JOB.owner,
    JOB.method,
    JOB.state,
    JOB.snr,
    JOB.created,
    { name: "Actions", class: "bare", cell: (job) => actionMenu(job, refresh) },
  ];
  return libraryPage("jobs", route, columns, (ids, known) => {
    function downloadDone() {
      const done = ids.filter((id) => known.get(id)?.state === "succeeded" && !known.get(id)?.question);
      if (!done.length) throw new Error("None of these has a volume yet.");
      downloadAllDialog(done);
    }
    const compare = {
      disabled: ids.length < 2 || ids.length > MOST_COMPARED,
      title: `Tick 2 to ${MOST_COMPARED} jobs`,
    };
    return [
      button([icon("compare"), "Compare"], () => navigate(`compare?jobs=${ids.join()}`), compare),
      button([icon("download"), "Download…"], downloadDone),
    ];
  });
}
