/** @import {Axis, Grid} from "../../viewer/images.js" */
/** @import {Feed} from "../job/feed.js" */
import { requestImage } from "../../api/http.js";
import { swatch } from "../../components/chart.js";
import { segmented } from "../../components/controls.js";
import { placeholder } from "../../components/states.js";
import { fill, h, refill } from "../../lib/dom.js";
import { volumeGrid } from "../../spec/scanner.js";
import { keepInAddress } from "../../viewer/address.js";
import { Pane } from "../../viewer/pane.js";
import { differenceSource, remoteSource } from "../../viewer/sources.js";
import { Stage } from "../../viewer/stage.js";
import { View } from "../../viewer/view.js";
import { absence } from "../job/feed.js";
import { PLANES } from "../job/volume.js";

/**
 * The same slice of several jobs in one window, and the difference of two of them.
 * @param {Feed[]} feeds
 * @param {string[]} names
 * @param {import("../../components/page.js").Route} route
 * @param {number} scored Which job's reference is shown too, or -1.
 */
export function comparisonStage(feeds, names, route, scored) {
  const view = new View();
  const arrive = keepInAddress(view, route);
  const reference = new Pane(view, { title: "Reference" });
  const stage = new Stage(view);
  const panes = names.map((title, i) => {
    const pane = new Pane(view, { title });
    pane.element.dataset.colour = String(i);
    return pane;
  });
  const difference = new Pane(view, { title: "Difference", signed: true });
  const operands = ["Difference: first job", "Difference: job subtracted"].map((label, side) =>
    h(
      "select",
      { "aria-label": label, onchange: subtract },
      names.map((name, i) => h("option", { selected: i === names.length - 1 - side }, name)),
    ),
  );
  fill(difference.heading, operands[0], "−", operands[1]);
  const planes = segmented("Plane", PLANES, turn);
  planes.select(0);
  const slider = h("div");
  stage.body.after(slider);
  /** @type {Grid | undefined} */
  let frame;
  /** @type {unknown[]} */
  let subtracted = [];

  /** @param {Axis} axis */
  function turn(axis) {
    for (const pane of stage.panes) pane.turn(axis);
  }

  function subtract() {
    const [first, second] = operands.map(
      ({ selectedIndex }) => feeds[selectedIndex]?.isFinal && feeds[selectedIndex].source,
    );
    if (first === subtracted[0] && second === subtracted[1]) return;
    subtracted = [first, second];
    const source = first && second && differenceSource(first, second);
    difference.calibrated = panes[0].calibrated;
    if (source) difference.show(source);
    else
      difference.say(
        placeholder(
          "compare",
          "Difference",
          first && second ? "These two are on different grids." : "It appears when both jobs are done.",
        ),
      );
  }

  /** @param {Feed} feed @param {Grid} grid */
  function showReference({ watch: { job }, calibrated }, grid) {
    // A job of some slices is scored against those of a whole reference.
    const { slices, shape } = job.result?.spec.volume ?? {};
    const whole = volumeGrid({ ...job.result?.spec.volume, slices: null });
    reference.calibrated = calibrated;
    reference.show(
      remoteSource(slices && shape.length === 3 ? whole : grid, (axis, index) =>
        requestImage("POST", `scans/${job.scan_id}/image`, {
          json: { kind: "reference", axis: "zyx"[axis], index },
          signal: route.signal,
        }),
      ),
    );
  }

  function reframe() {
    const grids = feeds.flatMap(({ source }) => source?.grid ?? []);
    // The thinnest grid sets the slices, so that every pane has the one on show.
    const finished = feeds.flatMap(({ source, isFinal }) => (isFinal && source?.grid) || []);
    const next = finished.toSorted((a, b) => a.shape[0] * a.voxel - b.shape[0] * b.voxel)[0] ?? grids[0];
    if (next && JSON.stringify(next) !== JSON.stringify(frame)) view.reset(next);
    frame = next;
    if (finished.length === feeds.length) arrive();
    const deep = finished.length === grids.length && (next?.shape[0] ?? 1) > 1;
    if (deep !== planes.element.isConnected) fill(stage.controls, deep && planes.element);
    const { stepper } = panes[feeds.findIndex(({ source }) => source?.grid === next)] ?? panes[0];
    if (stepper.parentNode !== slider) fill(slider, stepper);
  }

  for (const [i, feed] of feeds.entries()) {
    let said = "";
    feed.subscribe(() => {
      const { job } = feed.watch;
      const reason = feed.source ? "" : [job.state, job.queue_position, feed.watch.failure].join();
      reframe();
      panes[i].calibrated = feed.calibrated;
      stage.unit = feeds.every(({ source, calibrated }) => calibrated || !source) ? "/mm" : "";
      const live = feed.source && !feed.isFinal && h("span", { class: "badge running" }, "Live");
      refill(panes[i].heading, Boolean(live), () => [swatch(i), h("span", {}, names[i]), live]);
      if (feed.source) panes[i].show(feed.source);
      else if (reason !== said) panes[i].say(absence(feed.watch));
      said = reason;
      subtract();
      if (i === scored && feed.isFinal && feed.source && !reference.source)
        showReference(feed, feed.source.grid);
    });
  }
  stage.showsEveryValue = true;
  stage.arrange(
    [...panes, ...(feeds.length > 1 ? [difference] : []), ...(scored < 0 ? [] : [reference])],
    "grid",
  );
  return stage.element;
}
