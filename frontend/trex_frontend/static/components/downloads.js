import { connection, download } from "../api/http.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { parseNumber } from "../lib/numbers.js";
import { dropdown, labelled } from "./controls.js";
import { formDialog } from "./dialog.js";

const formatPicker = () =>
  dropdown(
    connection.about.formats.map(({ name, description }) => [name, description]),
    {},
    "tiff",
  );

/**
 * Any format of one job, with its grey range or in Hounsfield units.
 * @param {import("../api/types.js").Job} job
 */
export function downloadDialog({ id, result }) {
  const { range = [], water_per_mm } = result?.spec.output ?? {};
  const [kind, ...inputs] = [
    formatPicker(),
    ...[range[0], range[1], water_per_mm].map((value) => h("input", { inputmode: "decimal", value })),
  ];
  function submit() {
    const [low, high, water] = inputs.map(({ value }) => (value.trim() ? parseNumber(value) : undefined));
    if ((low === undefined) !== (high === undefined))
      throw new Error("Give both black and white, or neither.");
    return download(`jobs/${id}/result`, { format: kind.value, low, high, water_per_mm: water, plain: true });
  }
  formDialog(
    { title: "Download the volume", action: "Download", submit },
    labelled("Format", kind),
    h(
      "div",
      { class: "parts" },
      labelled("Black", inputs[0]),
      labelled("White", inputs[1]),
      labelled("Water, in 1/mm", inputs[2]),
    ),
    h(
      "p",
      { class: "muted" },
      "Black and white fix the range of 8 and 16 bits, so that specimens compare. A value for water gives Hounsfield units, for the range too.",
    ),
  );
}

/** @param {string[]} jobIds They have succeeded. */
export function downloadAllDialog(jobIds) {
  const kind = formatPicker();
  const submit = () => download("results", { job_id: jobIds, format: kind.value });
  formDialog(
    { title: `Download ${format.count(jobIds.length, "volume")} in a zip`, action: "Download", submit },
    labelled("Format", kind),
  );
}
