// What is drawn over a slice: crosshair, guide, line or box, scale bar and colour key.

/** @import {Pane} from "./pane.js" */
import * as format from "../lib/format.js";
import { roundDown } from "../lib/numbers.js";

export const FONT = `12px ${getComputedStyle(document.body).fontFamily}`;
const MARK = "#4fd8c8";
const LINE = "#ffc857";

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Pane} pane
 */
export function drawOverlay(context, pane) {
  const { view, canvas, width, height } = pane;
  context.font = FONT;

  /** @param {string} colour @param {number} thickness @param {number[][]} segments */
  function stroke(colour, thickness, ...segments) {
    context.strokeStyle = colour;
    context.lineWidth = thickness;
    context.stroke(new Path2D(segments.map((ends) => `M${ends.join(" ")}`).join("")));
  }

  /** @param {number} left @param {number} size */
  function plate(left, size) {
    context.fillStyle = "#000a";
    context.beginPath();
    context.roundRect(left, height - 38, size, 30, 5);
    context.fill();
    context.fillStyle = "#fff";
  }

  if (view.crosshair || canvas.matches(":focus-visible")) {
    const [x, y] = pane.toScreen(view.cursor).map((at) => Math.floor(at) + 0.5);
    stroke(
      `${MARK}80`,
      1,
      [0, y, x - 10, y],
      [x + 10, y, width, y],
      [x, 0, x, y - 10],
      [x, y + 10, x, height],
    );
  }
  if (pane.guide !== null) {
    const [x] = pane.toScreen([0, 0, pane.guide]);
    context.setLineDash([6, 6]);
    stroke(MARK, 1.5, [x, 0, x, height]);
    context.setLineDash([]);
  }
  if (view.line?.axis === pane.axis) {
    const [from, to] = [pane.toScreen(view.line.from), pane.toScreen(view.line.to)];
    const corners =
      view.tool === "region" ? [from, [to[0], from[1]], to, [from[0], to[1]], from] : [from, to];
    stroke("#0008", 3.5, corners.flat());
    stroke(LINE, 1.5, corners.flat());
    context.fillStyle = LINE;
    context.fill(new Path2D(`M${from[0] - 4} ${from[1]}a4 4 0 1 0 8 0a4 4 0 1 0-8 0`));
  }

  const span = roundDown(Math.min(130, width / 4.5) / pane.scale[1]);
  const size = span * pane.scale[1];
  const label = pane.calibrated ? format.length(span) : `${format.number(span)} px`;
  const room = Math.max(size, context.measureText(label).width) + 16;
  plate(8, room);
  context.fillRect(8 + (room - size) / 2, height - 17, size, 3);
  context.textAlign = "center";
  context.fillText(label, 8 + room / 2, height - 22);

  if (pane.options.signed) {
    plate(width - 104, 96);
    context.fillText(`± ${format.number(pane.limit, 2)}`, width - 56, height - 22);
    const key = context.createLinearGradient(width - 96, 0, width - 16, 0);
    for (const [i, colour] of ["#6ebeff", "#000", "#ffa046"].entries()) key.addColorStop(i / 2, colour);
    context.fillStyle = key;
    context.fillRect(width - 96, height - 18, 80, 5);
  }
}
