/** @import {Picked} from "../../api/upload.js" */
import { connection } from "../../api/http.js";
import { discardUpload, interruptedUpload, Transfer } from "../../api/upload.js";
import { button } from "../../components/controls.js";
import { icon } from "../../components/icons.js";
import { navigate } from "../../components/page.js";
import { notice } from "../../components/states.js";
import { progressBar } from "../../components/status.js";
import { toast } from "../../components/toast.js";
import { chooseFiles, fill, h } from "../../lib/dom.js";
import { acceptDrops, fromChooser } from "../../lib/files.js";
import * as format from "../../lib/format.js";
import { importDialog } from "./import-dialog.js";
import { selection, suggestedName } from "./selection.js";

/** @type {Transfer | null} An upload goes on while the user looks at other pages. */
let transfer = null;
/** @type {Picked[]} */
let picked = [];
let failure = "";
const zone = h("section", { class: "drop-zone", "aria-label": "Upload" });

addEventListener("beforeunload", (event) => transfer && event.preventDefault());

/** @param {AbortSignal} signal */
export function dropZone(signal) {
  acceptDrops(take, signal);
  signal.addEventListener("abort", () => {
    picked = [];
    failure = "";
  });
  render();
  return zone;
}

/** @param {Picked[]} files */
function take(files) {
  if (transfer) return toast("Wait for this upload to finish, or cancel it.", "error");
  picked = [...new Map([...picked, ...files].map((one) => [one.path, one])).values()];
  failure = picked.length ? "" : "There are no files in that folder.";
  if (picked.length === 1) start(suggestedName(picked));
  else render();
}

/** @param {import("../../lib/dom.js").Attributes} attributes */
const choose = (attributes) => void chooseFiles(attributes).then((files) => take(fromChooser(files)));

/**
 * @param {string} name
 * @param {Picked} [reference]
 */
async function start(name, reference) {
  transfer = new Transfer(name, picked, reference);
  picked = [];
  failure = "";
  render();
  try {
    const scan = await transfer.run();
    if (zone.isConnected) navigate(`scans/${scan.id}`);
    else toast(`${scan.name} is uploaded, and listed under Scans.`);
  } catch (error) {
    const { name: kind, message } = /** @type {Error} */ (error);
    if (kind !== "AbortError") failure = `${name} was not accepted. ${format.capitalised(message)}`;
    if (failure && !zone.isConnected) toast(failure, "error");
  }
  transfer = null;
  render();
}

/** @returns {HTMLElement} */
function render() {
  zone.classList.toggle("busy", Boolean(transfer || picked.length));
  if (transfer) return fill(zone, progress(transfer));
  if (picked.length) {
    const clear = () => {
      picked = [];
      render();
    };
    return fill(zone, selection(picked, { start, clear, add: () => choose({ multiple: true }) }));
  }
  const earlier = interruptedUpload();
  return fill(
    zone,
    icon("upload"),
    h("h2", {}, "Drop files, a folder or a zip"),
    h(
      "p",
      { class: "muted" },
      "TIFF, HDF5, NeXus, MATLAB, MRC or NumPy, with any flats, darks, angle list, scanner log, spec or reference image.",
    ),
    h(
      "div",
      { class: "actions" },
      button("Choose files", () => choose({ multiple: true }), { class: "primary" }),
      button("Choose a folder", () => choose({ webkitdirectory: true })),
      connection.about.imports && button("Import from the server", importDialog),
    ),
    failure ? h("div", { role: "alert" }, notice("error", failure)) : null,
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
    h("h2", {}, `Uploading ${transfer.name}`),
    bar,
    h(
      "div",
      { class: "row" },
      status,
      button("Cancel", () => transfer.cancel()),
    ),
  ];
}
