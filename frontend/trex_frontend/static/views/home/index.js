/** @import {Route} from "../../components/page.js" */
import { request } from "../../api/http.js";
import { submitJob } from "../../api/jobs.js";
import { button } from "../../components/controls.js";
import { icon } from "../../components/icons.js";
import { JOB } from "../../components/job-columns.js";
import { listing } from "../../components/listing.js";
import { navigate, setTitle } from "../../components/page.js";
import { table } from "../../components/tables.js";
import { h } from "../../lib/dom.js";
import { dropZone } from "./drop-zone.js";

async function trySample() {
  const scan = await request("POST", "scans/sample");
  navigate(
    `jobs/${(await submitJob({ scan_id: scan.id, spec: {}, use_reference: true }, `${scan.name} · Automatic`)).id}`,
  );
}

/** @param {Route} route */
export function homePage({ signal }) {
  setTitle("New scan");
  const recent = listing({
    path: "jobs",
    limit: 5,
    paged: false,
    signal,
    empty: () => null,
    show: (jobs) => [
      h("div", { class: "row" }, h("h2", {}, "Recent jobs"), h("a", { href: "#/jobs" }, "All jobs")),
      table([JOB.name, JOB.state, JOB.snr, JOB.created], jobs),
    ],
  });
  return h(
    "div",
    { class: "page narrow" },
    h(
      "div",
      { class: "welcome" },
      h("h1", {}, "Reconstruct a scan"),
      h(
        "p",
        {},
        "TRex reads the scanner’s own files, finds the rotation centre and chooses its own parameters.",
      ),
    ),
    dropZone(signal),
    h(
      "div",
      { class: "card row" },
      h(
        "div",
        {},
        h("strong", {}, "No scan at hand?"),
        h("p", { class: "muted" }, "Watch a generated phantom being reconstructed from a few noisy views."),
      ),
      button([icon("play"), "Try a sample"], trySample),
    ),
    recent.element,
  );
}
