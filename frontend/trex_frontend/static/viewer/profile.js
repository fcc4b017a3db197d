/** @import {Pane} from "./pane.js" */
/** @import {View} from "./view.js" */
import { Chart } from "../components/chart.js";
import { iconButton } from "../components/controls.js";
import { h, saveFile } from "../lib/dom.js";
import * as format from "../lib/format.js";

/**
 * The values along the view's line, one curve for each pane that shows its plane.
 * @param {View} view
 */
export function profile(view) {
  const chart = new Chart("Line profile");
  const caption = h("span");
  let csv = "";
  const element = h(
    "div",
    { class: "profile", hidden: true },
    h(
      "div",
      { class: "row" },
      caption,
      iconButton("download", "Save the profile as CSV", () => saveFile("profile.csv", csv)),
    ),
    chart.element,
  );

  /** @param {Pane[]} panes */
  function update(panes) {
    const { line } = view;
    const crossed = panes.filter((pane) => pane.slice && pane.axis === line?.axis && !pane.options.signed);
    element.hidden = view.tool !== "profile";
    if (element.hidden) return;
    if (!line || !crossed.length) {
      caption.textContent = "Drag a line across the image, or press H or V on it.";
      csv = "";
      return chart.draw([]);
    }
    const delta = line.to.map((at, axis) => at - line.from[axis]);
    const length = Math.hypot(...delta);
    const count = Math.max(1, Math.round(length / view.frame.voxel));
    const shares = Array.from({ length: count }, (_, i) => (i + 0.5) / count);
    const series = crossed.map((pane, order) => ({
      name: pane.options.title,
      colour: Number(pane.element.dataset.colour ?? order),
      points: shares.map((share) => [
        share * length,
        pane.valueAt(line.from.map((at, axis) => at + share * delta[axis])),
      ]),
    }));
    const unit = crossed[0].calibrated ? "mm" : "px";
    caption.textContent = `Profile, ${format.number(length)} ${unit} long`;
    chart.draw(series, { x: unit });
    const rows = shares.map((share, i) => [share * length, ...series.map(({ points }) => points[i][1])]);
    // The prefix keeps a spreadsheet from reading a job's name as a formula.
    const names = series.map(({ name }) => `"value: ${name.replaceAll('"', '""')}"`);
    csv = `${[[`distance_${unit}`, ...names], ...rows].map((row) => row.join(",")).join("\r\n")}\r\n`;
  }

  return { element, update };
}
