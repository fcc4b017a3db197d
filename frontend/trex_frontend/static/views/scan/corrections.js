/** @import {Draft} from "../../spec/draft.js" */
/** @import {Stack} from "./images.js" */
import { button } from "../../components/controls.js";
import { h, refill } from "../../lib/dom.js";
import { withPath } from "../../lib/paths.js";
import { fieldLabel } from "../../spec/labels.js";

/** @type {[string, unknown, unknown][]} Each correction, its value when off, and when on if it needs no more. */
const CORRECTIONS = [
  ["remove_rings", false, true],
  ["beam_hardening", null, "auto"],
  ["reduce_metal", false, true],
  ["align_views", false, true],
  ["remove_zingers", false, true],
  ["level_air", false, true],
  ["clean_fields", false, undefined],
  ["mask_slits", false, undefined],
  ["air_offset", 0, undefined],
  ["skip_views", [], undefined],
  ["phase", null, undefined],
  ["sample_diameter_mm", null, undefined],
];

/**
 * A slice without and with one correction, and all else as it is.
 * @param {Draft} draft
 * @param {() => void} changed
 */
export function correctionTrials(draft, changed) {
  const picker = h("select", { "aria-label": "Correction", onchange: changed });
  const current = () => CORRECTIONS.find(([key]) => key === picker.value) ?? CORRECTIONS[0];
  const inUse = (/** @type {string} */ key) => {
    const value = draft.resolved(`preprocess.${key}`);
    return value?.length === 0 ? undefined : value || undefined;
  };
  const toggle = button("", () => {
    const [key, off, on] = current();
    draft.set(`preprocess.${key}`, inUse(key) ? (off ?? undefined) : on);
  });
  const element = h("div", { class: "stage-strip", hidden: true }, picker, toggle);

  /** @param {number} row @returns {Stack[]} */
  function stacks(row) {
    const offered = CORRECTIONS.filter(([key, , on]) => on || inUse(key)).map(([key]) => key);
    const sorted = [...offered.filter(inUse), ...offered.filter((key) => !inUse(key))];
    const chosen = picker.value;
    refill(
      picker,
      sorted.map((key) => [key, Boolean(inUse(key))]),
      () =>
        sorted.map((key) =>
          h(
            "option",
            { value: key, selected: key === chosen },
            `${fieldLabel(`preprocess.${key}`)}${inUse(key) ? " (in use)" : ""}`,
          ),
        ),
    );
    const [key, off, on] = current();
    toggle.textContent = inUse(key) ? "Switch it off" : "Use it";
    const { geometry, preprocess, volume, views, input } = draft.known?.spec ?? {};
    const base = { geometry, preprocess, volume, views, input, method: { name: "fbp" } };
    return [off, inUse(key) ?? on].map((value, isAfter) => {
      const set = withPath(base, `preprocess.${key}`, value);
      // Found shifts live in the geometry.
      const spec = key === "align_views" ? withPath(set, "geometry.shifts_px", undefined) : set;
      return {
        inputs: { spec, row },
        depth: 1,
        request: () => ({ spec, kind: "center", index: row }),
        axisNames: ["", "y", "x"],
        options: { title: isAfter ? "After" : "Before" },
      };
    });
  }

  return { element, stacks };
}
