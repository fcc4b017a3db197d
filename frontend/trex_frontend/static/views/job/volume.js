/** @import {Axis, Source} from "../../viewer/images.js" */
/** @import {Feed} from "./feed.js" */
import { requestImage, send } from "../../api/http.js";
import { checkbox, segmented } from "../../components/controls.js";
import { loading, placeholder } from "../../components/states.js";
import { fill, h } from "../../lib/dom.js";
import { keepInAddress } from "../../viewer/address.js";
import { Pane } from "../../viewer/pane.js";
import { rendering } from "../../viewer/rendering.js";
import { remoteSource } from "../../viewer/sources.js";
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
 * One job's image: live while it runs, then three linked slices, their maxima, or in 3D.
 * @param {Feed} feed
 * @param {import("../../components/page.js").Route} route
 */
export function volumeStage(feed, route) {
  const view = new View();
  const stage = new Stage(view);
  const panes = PLANES.map(([axis, title]) => new Pane(view, { axis, title }));
  const layouts = segmented("Slices shown", [[-1, "All three"], ...PLANES, [3, "3D"]], arrange);
  const maximum = checkbox("Maximum intensity", { onchange: () => showSource() });
  const choices = h("div", { class: "actions" }, layouts.element, maximum.element);
  const solid = h("div", { class: "solid", hidden: true });
  const arrive = keepInAddress(view, route);
  const [path, { signal }] = [`jobs/${feed.watch.job.id}`, route];
  /** @type {Source | undefined} */
  let maxima;
  stage.body.after(solid);
  const live = h("span", { class: "badge running" }, "Live");
  let framed = "";
  let said = "";

  async function render() {
    if (solid.querySelector("canvas")) return;
    if (!feed.watch.job.result)
      return fill(solid, placeholder("layers", "Not yet", "3D needs the finished volume."));
    fill(solid, loading("Reducing the volume…"));
    try {
      const { headers, content } = await send("GET", `${path}/reduced`, { signal });
      fill(
        solid,
        rendering(view, new Float32Array(content), String(headers.get("X-Shape")).split(",").map(Number)),
      );
    } catch (error) {
      fill(solid, placeholder("error", "No 3D", /** @type {Error} */ (error).message));
    }
  }

  /** @param {number} axis -1 for all three, and 3 for 3D. */
  function arrange(axis) {
    layouts.select(axis);
    stage.body.hidden = axis === 3;
    solid.hidden = axis !== 3;
    if (axis === 3) return void render();
    stage.arrange(axis < 0 ? panes : [panes[axis]], axis < 0 ? "orthogonal" : "single");
    showSource();
  }

  function showSource() {
    maximum.element.hidden = !feed.isFinal;
    if (feed.source && maximum.input.checked && !maxima) {
      const { grid, slice } = remoteSource(feed.source.grid, (axis) =>
        requestImage("GET", `${path}/maximum/${"zyx"[axis]}`, { signal }),
      );
      maxima = { grid, isFlat: true, slice: (axis) => slice(axis, 0) };
    }
    const source = maximum.input.checked ? maxima : feed.source;
    if (view.automatic && source !== stage.panes[0].source) stage.autoWindow();
    for (const pane of panes) {
      pane.calibrated = feed.calibrated;
      if (source && stage.panes.includes(pane)) pane.show(source);
      else if (pane.source) pane.say();
    }
  }

  feed.subscribe(() => {
    const { source, watch } = feed;
    const depth = source?.grid.shape[0] ?? 1;
    const controls = depth > 1 ? choices : source && watch.job.state === "running" ? live : null;
    if (stage.controls.firstChild !== controls) fill(stage.controls, controls);
    if (!source) {
      const reason = [watch.job.state, watch.job.queue_position, watch.failure].join();
      if (reason !== said) panes[0].say(absence(watch));
      said = reason;
      return;
    }
    stage.unit = feed.calibrated ? "/mm" : "/px";
    if (JSON.stringify(source.grid) === framed) showSource();
    else {
      framed = JSON.stringify(source.grid);
      view.reset(source.grid);
      // The side views of a thin slab are mere lines.
      arrange(depth >= 8 ? -1 : 0);
    }
    if (feed.isFinal) arrive();
  });
  arrange(0);
  return stage.element;
}
