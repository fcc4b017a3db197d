/** @import {Draft} from "../../spec/draft.js" */
/** @import {Pane} from "../../viewer/pane.js" */
import { button, segmented } from "../../components/controls.js";
import { h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { clamp } from "../../lib/numbers.js";
import { withPath } from "../../lib/paths.js";

const REACH = 24;
const CENTER = "geometry.center_px";

/**
 * Trial slices at a range of rotation centres, and the controls that pick one.
 * @param {Draft} draft
 * @param {Pane} pane
 * @param {() => void} changed
 */
export function centreTrials(draft, pane, changed) {
  let step = 1;
  /** @type {number | null} The centre in the middle of the slider. */
  let middle = null;
  const current = () => (middle ?? 0) + (pane.index - REACH) * step;

  /** @param {() => void} change */
  function adjust(change) {
    if (pane.source) middle = current();
    change();
    changed();
  }

  const steps = segmented(
    "Step of the slider",
    [
      [4, "4 px"],
      [1, "1 px"],
      [0.25, "¼ px"],
    ],
    (size) =>
      adjust(() => {
        step = size;
      }),
  );
  steps.select(step);
  const row = h("input", { type: "number", min: 0, onchange: () => adjust(() => {}) });
  const rowLabel = h("label", { class: "check" }, "Row", row);
  const use = button("Use", () => draft.set(CENTER, Number(current().toFixed(3))), { class: "primary" });
  const hint = h("span", { class: "muted grow" }, "Slide until edges are single and arcs vanish.");
  const element = h("div", { class: "stage-strip", hidden: true }, hint, rowLabel, steps.element, use);
  pane.subscribe(() => {
    use.disabled = !pane.source;
    use.textContent = pane.source ? `Use ${format.number(current(), 6)}` : "Use";
  });

  function trialRow() {
    const shape = draft.known?.shape ?? [];
    const { start = 0, stop } = draft.resolved("preprocess.rows") ?? {};
    const last = (stop ?? (shape.length < 3 ? 1 : shape[1])) - 1;
    return row.value ? clamp(Math.round(row.valueAsNumber), start, last) : (start + last + 1) >> 1;
  }

  /** @returns {import("./images.js").Stack} */
  function stack() {
    const shape = draft.known?.shape ?? [];
    const found = draft.resolved(CENTER);
    middle ??= typeof found === "number" ? found : (shape[shape.length - 1] - 1) / 2;
    const [origin, size] = [middle, step];
    const centerAt = (/** @type {number} */ index) => origin + (index - REACH) * size;
    rowLabel.hidden = shape.length < 3;
    const index = trialRow();
    row.value = String(index);
    const spec = withPath(withPath(draft.spec, CENTER, undefined), "method", undefined);
    return {
      inputs: { spec, origin, size, index },
      depth: 2 * REACH + 1,
      start: REACH,
      request: (trial) => ({ spec, kind: "center", index, center_px: centerAt(trial) }),
      axisNames: ["", "y", "x"],
      options: {
        title: "Trial slice",
        step: "rotation centre",
        describe: (trial) => `${format.number(centerAt(trial), 6)} px`,
      },
    };
  }

  function recentre() {
    middle = null;
  }

  return { element, stack, recentre, trialRow };
}
