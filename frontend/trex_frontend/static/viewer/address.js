/** @import {Route} from "../components/page.js" */
/** @import {View} from "./view.js" */
import { rewriteQuery } from "../components/page.js";
import { coalesce, sleep } from "../lib/tasks.js";
import { COLOUR_MAPS, indexAt, positionOf } from "./images.js";

/**
 * Keep the slice, the window and the colours in the address.
 * @param {View} view
 * @param {Route} route
 * @returns {() => void} Goes to the address's slice. Call it once the view has its final frame.
 */
export function keepInAddress(view, { query, signal }) {
  const numbers = (/** @type {string} */ name) =>
    query.get(name)?.split(",").map(Number).filter(Number.isFinite) ?? [];
  const [[low, high], at, colours] = [numbers("window"), numbers("at"), query.get("colours") ?? ""];
  if (high > low) view.set({ window: [low, high], automatic: false });
  if (Object.hasOwn(COLOUR_MAPS, colours)) view.set({ colours });
  let arrived = false;

  // Browsers refuse more than a few changes of address a second.
  const write = coalesce(async () => {
    await sleep(400, signal);
    if (signal.aborted || !arrived) return;
    const indices = view.cursor.map((position, axis) => indexAt(view.frame, axis, position));
    rewriteQuery({
      at: indices.every((index, axis) => index === view.frame.shape[axis] >> 1) ? null : indices.join(),
      window: view.automatic ? null : view.window.map((end) => Number(end.toPrecision(6))).join(),
      colours: view.colours === "Grey" ? null : view.colours,
    });
  });
  view.subscribe(write, signal);

  return () => {
    if (!arrived && at.length === 3)
      view.set({ cursor: view.inside(at.map((index, axis) => positionOf(view.frame, axis, index))) });
    arrived = true;
  };
}
