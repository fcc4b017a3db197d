/** @import {Pane} from "./pane.js" */
/** @import {View} from "./view.js" */
import { h, refill } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { boxStatistics } from "./images.js";

/**
 * The length of the view's line, or the mean and deviation in its box.
 * @param {View} view
 */
export function measures(view) {
  const element = h("div", { class: "stage-strip measures", role: "status", hidden: true });

  /** @param {Pane[]} panes @param {string} unit */
  function lines(panes, unit) {
    const { line, tool } = view;
    const crossed = panes.filter((pane) => pane.slice && pane.axis === line?.axis);
    if (!line || !crossed.length)
      return [tool === "region" ? "Drag a box on the image." : "Drag from one point to another."];
    if (tool === "distance") {
      const length = Math.hypot(...line.to.map((at, axis) => at - line.from[axis]));
      return [
        `Distance: ${crossed[0].calibrated ? format.length(length) : `${format.number(length / view.frame.voxel)} px`}`,
      ];
    }
    return crossed.flatMap(({ slice, source, options, isThinned }) => {
      const box = slice && source && boxStatistics(slice, source.grid, line);
      if (!box || box.count < 2) return [];
      const figures =
        `mean ${format.number(box.mean)}, deviation ${format.number(box.deviation, 3)} ${unit}`.trim();
      return `${options.title}: ${figures}, of ${box.count} ${isThinned ? "samples" : "pixels"}`;
    });
  }

  /** @param {Pane[]} panes @param {string} unit */
  function update(panes, unit) {
    element.hidden = view.tool !== "distance" && view.tool !== "region";
    const texts = element.hidden ? [] : lines(panes, unit);
    refill(element, texts, () => texts.map((text) => h("span", {}, text)));
  }

  return { element, update };
}
