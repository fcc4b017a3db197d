/** @import {Axis} from "../../viewer/images.js" */
/** @import {Feed} from "./feed.js" */
import { segmented } from "../../components/controls.js";
import { fill, h } from "../../lib/dom.js";
import { Pane } from "../../viewer/pane.js";
import { Stage } from "../../viewer/stage.js";
import { View } from "../../viewer/view.js";
import { absence } from "./feed.js";

/** @type {[Axis, string][]} */
export const PLANES = [
  [0, "XY"],
  [1, "XZ"],
  [2, "YZ"],
];

/**
 * One job's image: live while it runs, then three linked slices.
 * @param {Feed} feed
 */
export function volumeStage(feed) {
  const view = new View();
  const stage = new Stage(view);
  const panes = PLANES.map(([axis, title]) => new Pane(view, { axis, title }));
  const layouts = segmented("Slices shown", [[-1, "All three"], ...PLANES], arrange);
  const live = h("span", { class: "badge running" }, "Live");
  let framed = "";
  let said = "";

  /** @param {number} axis -1 for all three. */
  function arrange(axis) {
    layouts.select(axis);
    stage.arrange(axis < 0 ? panes : [panes[axis]], axis < 0 ? "orthogonal" : "single");
    showSource();
  }

  function showSource() {
    for (const pane of panes) {
      pane.calibrated = feed.calibrated;
      if (feed.source && stage.panes.includes(pane)) pane.show(feed.source);
      else if (pane.source) pane.say();
    }
  }

  feed.subscribe(() => {
    const { source, watch } = feed;
    const depth = source?.grid.shape[0] ?? 1;
    const controls = depth > 1 ? layouts.element : source && watch.job.state === "running" ? live : null;
    if (stage.controls.firstChild !== controls) fill(stage.controls, controls);
    if (!source) {
      const reason = [watch.job.state, watch.job.queue_position].join();
      if (reason !== said) panes[0].say(absence(watch.job));
      said = reason;
      return;
    }
    stage.unit = feed.calibrated ? "/mm" : "/px";
    if (JSON.stringify(source.grid) === framed) return showSource();
    framed = JSON.stringify(source.grid);
    view.reset(source.grid);
    // The side views of a thin slab are mere lines.
    arrange(depth >= 8 ? -1 : 0);
  });
  arrange(0);
  return stage.element;
}
