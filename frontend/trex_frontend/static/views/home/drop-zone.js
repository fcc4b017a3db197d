/** @import {Group} from "../../api/types.js" */
/** @import {Picked} from "../../api/upload.js" */
import { connection, request } from "../../api/http.js";
import { discardUpload, interruptedUpload, Transfer, uploading } from "../../api/upload.js";
import { button } from "../../components/controls.js";
import { icon } from "../../components/icons.js";
import { notice } from "../../components/states.js";
import { progressBar } from "../../components/status.js";
import { toast } from "../../components/toast.js";
import { chooseFiles, fill, h } from "../../lib/dom.js";
import { acceptDrops, fromChooser } from "../../lib/files.js";
import * as format from "../../lib/format.js";
import { showArrivals } from "./arrivals.js";
import { importDialog } from "./import-dialog.js";
import { scansSelection, selection, suggestedName } from "./selection.js";

/** @type {Picked[]} */
let picked = [];
/** @type {Group[]} */
let groups = [];
/** @type {string[]} */
let failures = [];
const zone = h("section", { class: "drop-zone", "aria-label": "Upload" });

addEventListener("beforeunload", (event) => uploading.transfer && event.preventDefault());

/** @param {AbortSignal} signal */
export function dropZone(signal) {
  acceptDrops(take, signal);
  signal.addEventListener("abort", () => {
    picked = [];
    if (!uploading.transfer) failures = [];
  });
  render();
  return zone;
}

/** @param {Picked[]} files */
async function take(files) {
  if (uploading.transfer) return toast("Wait for this upload to finish, or cancel it.", "error");
  picked = [...new Map([...picked, ...files].map((one) => [one.path, one])).values()];
  failures = picked.length ? [] : ["There are no files in that folder."];
  if (picked.length === 1) return start([new Transfer(suggestedName(picked), picked)]);
  const json = { paths: picked.map(({ path }) => path) };
  // If they cannot be grouped, the upload of them all says why.
  groups = picked.length
    ? await request("POST", "scans/groups", { json, repeatable: true }).catch(() => [])
    : [];
  render();
}

/** @param {import("../../lib/dom.js").Attributes} attributes */
const choose = (attributes) => void chooseFiles(attributes).then((files) => take(fromChooser(files)));

/** @param {Transfer[]} transfers One that is refused stops no other. */
async function start(transfers) {
  [picked, failures] = [[], []];
  const scans = [];
  for (const [i, transfer] of transfers.entries()) {
    transfer.place = transfers.length > 1 ? ` (${i + 1} of ${transfers.length})` : "";
    uploading.follow(transfer);
    render();
    try {
      scans.push(await transfer.run());
    } catch (error) {
      const { name: kind, message } = /** @type {Error} */ (error);
      if (kind === "AbortError") break;
      failures.push(`${transfer.name} was not accepted. ${format.capitalised(message)}`);
    }
  }
  uploading.follow(null);
  render();
  if (scans.length && zone.isConnected) return showArrivals(scans, failures);
  if (scans.length)
    toast(
      `Uploaded, and listed under Scans: ${scans
        .map(({ name }) => name)
        .join(", ")
        .slice(0, 200)}`,
    );
  for (const failure of zone.isConnected ? [] : failures) toast(failure, "error");
}

/** @returns {HTMLElement} */
function render() {
  const { transfer } = uploading;
  zone.classList.toggle("busy", Boolean(transfer || picked.length));
  if (transfer) return fill(zone, progress(transfer));
  if (picked.length) {
    const clear = () => {
      picked = [];
      render();
    };
    const asOne = () => {
      groups = [];
      render();
    };
    /** @param {string} name @param {Picked} [reference] */
    const startOne = (name, reference) => start([new Transfer(name, picked, reference)]);
    const byPath = new Map(picked.map((one) => [one.path, one]));
    const startAll = (/** @type {Group[]} */ chosen) =>
      start(
        chosen.map(
          ({ name, paths }) =>
            new Transfer(
              name.slice(0, 200),
              paths.flatMap((path) => byPath.get(path) ?? []),
            ),
        ),
      );
    if (groups.length > 1) return fill(zone, scansSelection(groups, { start: startAll, clear, asOne }));
    return fill(zone, selection(picked, { start: startOne, clear, add: () => choose({ multiple: true }) }));
  }
  const earlier = interruptedUpload();
  return fill(
    zone,
    icon("upload"),
    h("h2", {}, "Drop files, a folder or a zip"),
    h(
      "p",
      { class: "muted" },
      "The scanner’s own files, or TIFF, HDF5 and the like, with any flats, darks, angle list or log. A folder may hold many scans.",
    ),
    h(
      "div",
      { class: "actions" },
      button("Choose files", () => choose({ multiple: true }), { class: "primary" }),
      button("Choose a folder", () => choose({ webkitdirectory: true })),
      connection.about.imports && button("Import from the server", importDialog),
    ),
    failures.map((failure) => h("div", { role: "alert" }, notice("error", failure))),
    earlier &&
      notice(
        "info",
        `The upload of ${earlier.name} was interrupted. Drop the same files to go on from there. `,
        button("Discard it", () => discardUpload().then(render), { class: "link" }),
      ),
  );
}

/** @param {Transfer} transfer */
function progress(transfer) {
  const bar = h("div");
  const status = h("p", { class: "muted" });
  const began = performance.now();
  function update() {
    const { sentBytes, totalBytes, resumedBytes, phase } = transfer;
    const rate = ((sentBytes - resumedBytes) * 1000) / (performance.now() - began);
    const left = rate > 0 ? `, ${format.roughly((totalBytes - sentBytes) / rate)} left` : "";
    fill(bar, progressBar("Upload", phase === "sending" ? sentBytes / (totalBytes || 1) : null));
    status.textContent =
      phase === "sending"
        ? `${format.bytes(sentBytes)} of ${format.bytes(totalBytes)}${left}`
        : "Reading the files…";
  }
  transfer.subscribe(update);
  update();
  return [
    h("h2", {}, `Uploading ${transfer.name}${transfer.place}`),
    bar,
    h(
      "div",
      { class: "row" },
      status,
      button("Cancel", () => transfer.cancel()),
    ),
  ];
}
