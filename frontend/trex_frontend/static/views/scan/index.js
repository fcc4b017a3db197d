/** @import {Scan} from "../../api/types.js" */
/** @import {Route} from "../../components/page.js" */
import { request } from "../../api/http.js";
import { getJob } from "../../api/jobs.js";
import { moreMenu, scanActions } from "../../components/actions.js";
import { button, menu } from "../../components/controls.js";
import { formDialog } from "../../components/dialog.js";
import { icon } from "../../components/icons.js";
import { JOB } from "../../components/job-columns.js";
import { listing } from "../../components/listing.js";
import { fold, navigate, pageHeader, rewriteAddress, setTitle, workbench } from "../../components/page.js";
import { loading } from "../../components/states.js";
import { table } from "../../components/tables.js";
import { toast } from "../../components/toast.js";
import { chooseFiles, h, refill } from "../../lib/dom.js";
import { acceptDrops } from "../../lib/files.js";
import * as format from "../../lib/format.js";
import { Draft } from "../../spec/draft.js";
import { specForm } from "../../spec/form.js";
import { savePresetDialog } from "../../spec/presets.js";
import { scanImages } from "./images.js";
import { addFiles, chooseMore } from "./more-files.js";
import { loadSpecFile, presetDialog, reuse, reuseDialog } from "./reuse.js";
import { runBar } from "./run-bar.js";

/** @param {Route} route */
export async function scanPage({ id, query, signal }) {
  /** @type {Scan} */
  const scan = await request("GET", `scans/${encodeURIComponent(id)}`, { signal });
  const draft = new Draft(scan, signal);
  const from = query.get("from");
  if (from) {
    await reuse(draft, await getJob(from, signal));
    rewriteAddress(`scans/${scan.id}`);
  }
  const form = specForm(draft, () => chooseMore(draft));
  const header = h("div", { class: "workbench-header" });
  const files = h("div");
  const waiting = loading("Reading the scan…");
  const jobs = listing({
    path: "jobs",
    query: () => ({ scan_id: scan.id }),
    limit: 8,
    signal,
    show: (items) => table([JOB.name, JOB.state], items),
    empty: () => h("p", { class: "muted" }, "None yet."),
  });

  /** @param {File} file */
  const load = (file) =>
    loadSpecFile(draft, file).catch(({ message }) => toast(`${file.name}: ${message}`, "error"));
  acceptDrops(
    (picked) =>
      picked.length === 1 && /\.json$/i.test(picked[0].path)
        ? load(picked[0].file)
        : formDialog(
            {
              title: `Add ${format.count(picked.length, "file")} to ${scan.name}?`,
              action: "Add",
              submit: () => addFiles(draft, picked),
            },
            h(
              "p",
              {},
              "A file that has the name of another replaces it. For a new scan, drop it on “New scan”.",
            ),
          ),
    signal,
  );

  const settings = menu(["Settings", icon("chevron")], () => [
    button("Use a preset…", () => presetDialog(draft)),
    button("Save as a preset…", () => savePresetDialog({ ...draft.spec, method: draft.method })),
    button("Reuse from an earlier job…", () => reuseDialog(draft)),
    button("Load a spec file…", () => void chooseFiles().then(([file]) => load(file))),
    button("Clear all", () => draft.replace({})),
  ]);
  /** @param {string} name */
  function renamed(name) {
    scan.name = name;
    update();
  }
  const more = moreMenu("More actions", () => [
    button("Add flats, a log or other files…", () => chooseMore(draft)),
    button("Add a reference…", () => chooseMore(draft, "reference")),
    scanActions(scan, { renamed, deleted: () => navigate("scans") }),
  ]);

  function update() {
    const { known } = draft;
    const shape = known?.shape ?? scan.shape;
    setTitle(scan.name);
    waiting.hidden = Boolean(known);
    form.element.hidden = !known;
    const details = [
      shape && `${format.count(shape[0], "view")} of ${format.shape(shape.slice(1))} pixels`,
      `${format.count(scan.file_count, "file")}, ${scan.bytes ? format.bytes(scan.bytes) : "imported"}`,
      scan.has_reference && "with a reference",
    ];
    refill(header, [scan.name, details], () =>
      pageHeader(scan.name, details.filter(Boolean).join(" · "), settings, more),
    );
    refill(files, [known?.files_used, known?.files_ignored], () => [
      fileList("Used", known?.files_used),
      fileList("Left out", known?.files_ignored),
    ]);
  }

  draft.subscribe(update);
  update();
  draft.check();
  const panel = [
    waiting,
    form.element,
    fold("Files", false, files),
    fold("Jobs on this scan", true, jobs.element),
  ];
  return workbench(header, scanImages(draft), panel, runBar(draft, form.showFirstError));
}

/**
 * @param {string} title
 * @param {string[]} [names]
 */
function fileList(title, names = []) {
  if (!names.length) return null;
  const shown = names.length > 40 ? [...names.slice(0, 20), "…", ...names.slice(-20)] : names;
  return h(
    "div",
    {},
    h("h3", {}, `${title}: ${names.length}`),
    h(
      "ul",
      { class: "files" },
      shown.map((name) => h("li", {}, name)),
    ),
  );
}
