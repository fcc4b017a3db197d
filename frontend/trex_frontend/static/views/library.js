// The lists of scans and of jobs.

/** @import {JobSummary, Scan} from "../api/types.js" */
/** @import {Route} from "../components/page.js" */
/** @import {Column} from "../components/tables.js" */
import { connection } from "../api/http.js";
import { jobActions, moreMenu, scanActions } from "../components/actions.js";
import { button } from "../components/controls.js";
import { icon } from "../components/icons.js";
import { JOB } from "../components/job-columns.js";
import { listing } from "../components/listing.js";
import { navigate, pageHeader, rewriteAddress, setTitle } from "../components/page.js";
import { placeholder } from "../components/states.js";
import { table } from "../components/tables.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { MOST_COMPARED } from "./compare/index.js";

/**
 * @template Item
 * @param {"scans" | "jobs"} path
 * @param {Route} route
 * @param {(refresh: () => unknown, everyone: boolean) => (Column<Item> | false)[]} columns
 * @param {HTMLElement} action
 */
function libraryPage(path, { query, signal }, columns, action) {
  setTitle(format.capitalised(path));
  const label = `Search ${path}`;
  const search = h("input", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    value: query.get("q"),
  });
  const everyone = h("input", { type: "checkbox", checked: query.has("all") });
  const filters = () => ({
    ...(search.value && { q: search.value }),
    ...(everyone.checked && { all: "true" }),
  });
  const list = listing({
    path,
    signal,
    query: filters,
    show: (/** @type {Item[]} */ items, refresh) =>
      table(
        columns(refresh, everyone.checked).filter((column) => column !== false),
        items,
      ),
    empty: () =>
      search.value
        ? placeholder("layers", "Nothing matches", `No name holds “${search.value}”.`)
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
    search,
  );
  return h(
    "div",
    { class: "page" },
    pageHeader(format.capitalised(path), null, controls, action),
    list.element,
  );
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
  return libraryPage(
    "scans",
    route,
    columns,
    h("a", { class: "button", href: "#/" }, icon("upload"), "New scan"),
  );
}

/** @param {Route} route */
export function jobsPage(route) {
  const ticked = new Set();
  const compare = button(
    [icon("compare"), "Compare"],
    () => navigate(`compare?jobs=${[...ticked].join(",")}`),
    {
      disabled: true,
      title: `Tick 2 to ${MOST_COMPARED} jobs`,
    },
  );
  /** @param {JobSummary} job */
  function tickBox({ id, name }) {
    const onchange = () => {
      if (!ticked.delete(id)) ticked.add(id);
      compare.disabled = ticked.size < 2 || ticked.size > MOST_COMPARED;
    };
    return h("input", {
      type: "checkbox",
      "aria-label": `Compare ${name}`,
      checked: ticked.has(id),
      onchange,
    });
  }
  /** @param {JobSummary} job @param {() => unknown} refresh */
  function actionMenu(job, refresh) {
    function deleted() {
      ticked.delete(job.id);
      return refresh();
    }
    return moreMenu(`Actions for ${job.name}`, () => jobActions(job, { renamed: refresh, deleted }));
  }
  /** @type {(refresh: () => unknown, everyone: boolean) => (Column<JobSummary> | false)[]} */
  const columns = (refresh, everyone) => [
    { name: "Compare", class: "bare", cell: tickBox },
    JOB.name,
    JOB.scan,
    everyone && JOB.owner,
    JOB.method,
    JOB.state,
    JOB.snr,
    JOB.created,
    { name: "Actions", class: "bare", cell: (job) => actionMenu(job, refresh) },
  ];
  return libraryPage("jobs", route, columns, compare);
}
