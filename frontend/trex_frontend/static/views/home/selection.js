/** @import {Picked} from "../../api/upload.js" */
import { button, checkbox, labelled } from "../../components/controls.js";
import { h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";

const LISTED = 6;
// "ref" alone is not enough: scanners call their flat fields that.
const NAMED_AS_REFERENCE = /(reference|truth)[^/]*\.npy$/i;

/**
 * The folder's name, or that of the largest file that is not a reference.
 * @param {Picked[]} picked
 */
export function suggestedName(picked) {
  const size = (/** @type {Picked} */ { path, file }) => (NAMED_AS_REFERENCE.test(path) ? -1 : file.size);
  const { path } = picked.reduce((best, one) => (size(one) > size(best) ? one : best));
  return (path.includes("/") ? path.split("/")[0] : path.replace(/(.)\.[^.]*$/, "$1")).slice(0, 200);
}

/**
 * The files about to be sent, with the scan's name and the choice of a reference.
 * @param {Picked[]} picked
 * @param {{start: (name: string, reference?: Picked) => void, add: () => void, clear: () => void}} actions
 */
export function selection(picked, { start, add, clear }) {
  const images = picked.filter(({ path }) =>
    (picked.length > 30 ? /\.np[yz]$/i : /\.(np[yz]|tiff?|h5|mrc|mat)$/i).test(path),
  );
  const name = h("input", { value: suggestedName(picked), required: true, maxlength: 200 });
  const guess = images.find(({ path }) => NAMED_AS_REFERENCE.test(path));
  const reference = h(
    "select",
    {},
    h("option", {}, "None"),
    images.map((one) => h("option", { selected: one === guess }, one.path)),
  );
  const total = picked.reduce((sum, { file }) => sum + file.size, 0);
  const rows = picked
    .slice(0, LISTED)
    .map(({ path, file }) =>
      h("li", { class: "row" }, h("span", {}, path), h("span", { class: "muted" }, format.bytes(file.size))),
    );
  /** @param {Event} event */
  function submit(event) {
    event.preventDefault();
    start(name.value.trim(), images[reference.selectedIndex - 1]);
  }
  return h(
    "form",
    { class: "stack", onsubmit: submit },
    h("h2", {}, `${format.count(picked.length, "file")}, ${format.bytes(total)}`),
    h(
      "ul",
      { class: "files" },
      rows,
      picked.length > LISTED && h("li", { class: "muted" }, `and ${picked.length - LISTED} more`),
    ),
    h(
      "div",
      { class: "parts" },
      labelled("Name of the scan", name),
      images.length > 0 && labelled("Reference image, for the SNR only", reference),
    ),
    h(
      "div",
      { class: "actions" },
      button("Clear", clear, { class: "quiet" }),
      button("Add files", add),
      h("button", { class: "primary" }, "Upload"),
    ),
  );
}

/**
 * The scans that were found among the files, all ticked.
 * @param {import("../../api/types.js").Group[]} groups
 * @param {{start: (chosen: typeof groups) => void, asOne: () => void, clear: () => void}} actions
 */
export function scansSelection(groups, { start, asOne, clear }) {
  const boxes = groups.map(({ name }) => checkbox(name, { checked: true }));
  const rows = groups.map(({ paths }, i) =>
    h(
      "li",
      { class: "row" },
      boxes[i].element,
      h("span", { class: "muted" }, format.count(paths.length, "file")),
    ),
  );
  return h(
    "div",
    { class: "stack" },
    h("h2", {}, `These look like ${groups.length} scans`),
    h("ul", { class: groups.length > 10 ? "files scrolling" : "files" }, rows),
    h(
      "div",
      { class: "actions" },
      button("Upload", () => start(groups.filter((_, i) => boxes[i].input.checked)), { class: "primary" }),
      button("They are one scan", asOne),
      button("Clear", clear, { class: "quiet" }),
    ),
  );
}
