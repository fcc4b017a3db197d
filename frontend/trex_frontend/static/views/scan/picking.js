// Cropping, and choosing the preview slice, on the image itself.

/** @import {Draft} from "../../spec/draft.js" */
/** @import {Pane} from "../../viewer/pane.js" */
/** @import {Kind} from "./images.js" */
import { button } from "../../components/controls.js";
import { toast } from "../../components/toast.js";
import { h } from "../../lib/dom.js";
import { sliceOfRow } from "../../spec/scanner.js";
import { boxIndices, indexAt } from "../../viewer/images.js";
import { runOneSlice } from "./variants.js";

/**
 * @param {Draft} draft
 * @param {Pane} pane
 * @param {() => Kind | undefined} kind
 * @param {() => boolean} isSlice
 * @param {() => number} trialRow
 */
export function picking(draft, pane, kind, isSlice, trialRow) {
  const { view } = pane;
  const begin = button("Crop…", () => view.set({ tool: "region", line: null }));
  const crop = button("Crop to the box", apply, { class: "primary" });
  const preview = button("", () => runOneSlice(draft, slice() ?? 0), {
    title: "Click a projection to choose the row",
  });
  const element = h("div", { class: "actions" }, begin, crop, preview);

  const box = () =>
    pane.source && view.tool === "region" && view.line ? boxIndices(pane.source.grid, view.line) : null;

  function apply() {
    const [rows, columns] = (box() ?? []).map(([start, stop]) => ({ start, stop }));
    if (isSlice()) {
      const { shape, voxel_mm, center_mm } = draft.known?.spec?.volume ?? {};
      const [ny, nx] = shape.slice(-2);
      const [z, y, x] = [0, 0, 0, ...(center_mm ?? [])].slice(-3);
      const middle = [
        z,
        y - ((rows.start + rows.stop - ny) / 2) * voxel_mm,
        x + ((columns.start + columns.stop - nx) / 2) * voxel_mm,
      ];
      draft.set("volume", {
        ...draft.spec.volume,
        voxel_mm,
        shape: [...shape.slice(0, -2), rows.stop - rows.start, columns.stop - columns.start],
        center_mm: middle.slice(-shape.length).map((at) => Number(at.toPrecision(9))),
      });
    } else {
      draft.set("preprocess.columns", columns);
      if (kind() === "projection") draft.set("preprocess.rows", rows);
    }
    toast(`Cropped. To undo it, clear it under ${isSlice() ? "Volume" : "Corrections"}.`);
    view.set({ tool: "move", line: null });
  }

  function row() {
    if (!pane.source || isSlice()) return trialRow();
    return kind() === "projection" ? indexAt(pane.source.grid, 1, view.cursor[1]) : pane.index;
  }

  const slice = () =>
    draft.known?.spec && !draft.errors.length && !draft.known.path
      ? sliceOfRow(draft.known.spec, row(), draft.known.shape?.[1] ?? 1)
      : null;

  function update() {
    element.hidden = !pane.source;
    crop.hidden = !box()?.every(([start, stop]) => stop - start > 1);
    begin.hidden = view.tool === "region";
    preview.hidden = slice() === null;
    preview.textContent = `Preview row ${row()}`;
  }

  for (const source of [view, pane, draft]) source.subscribe(update);
  update();
  return element;
}
