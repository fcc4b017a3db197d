// The page of a job that has answered a question.

/** @import {Job, PoreAnswer, ViewsAnswer} from "../../api/types.js" */
import { Chart, swatch } from "../../components/chart.js";
import { picture } from "../../components/picture.js";
import { table } from "../../components/tables.js";
import { h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { methodLabel } from "../../spec/labels.js";
import { isCalibrated } from "../../spec/scanner.js";

/**
 * @param {Job} job
 * @param {PoreAnswer | ViewsAnswer} answer
 * @param {AbortSignal} signal
 */
export function answerView(job, answer, signal) {
  /** @param {number | null} mm */
  const size = (mm) =>
    mm === null ? "None" : isCalibrated(job.result?.values ?? []) ? format.length(mm) : `${mm} pixels`;
  /** @type {Promise<number[]> | undefined} All share the first image's grey range. */
  let window;
  /** @param {number} index @param {string} caption */
  function tile(index, caption, chosen = false) {
    const shown = picture(`jobs/${job.id}/slices/z/${index}`, caption, { signal, window });
    window ??= shown.window;
    return h("figure", { class: chosen ? "chosen" : "" }, shown.canvas, h("figcaption", {}, caption));
  }
  const parts = answer.kind === "study" ? study(answer, tile, size) : pores(answer, tile, size);
  return [h("p", { class: "verdict" }, answer.summary), ...parts];
}

/** @typedef {(index: number, caption: string, chosen?: boolean) => HTMLElement} Tile */
/** @typedef {(mm: number | null) => string} Size */

/**
 * @param {string} title
 * @param {{name: string, points: number[][]}[]} curves
 * @param {import("../../components/chart.js").Axes} axes
 */
function chartCard(title, curves, axes) {
  const chart = new Chart(title);
  chart.draw(
    curves.map((curve, colour) => ({ ...curve, colour })),
    axes,
  );
  const key = curves.map(({ name }, colour) => h("span", {}, swatch(colour), name));
  return h(
    "figure",
    { class: "card" },
    h("figcaption", { class: "details" }, h("h2", {}, title), key),
    chart.element,
  );
}

/** @param {ViewsAnswer} answer @param {Tile} tile @param {Size} size */
function study({ trials, fewest_views }, tile, size) {
  const methods = Object.keys(fewest_views).map((name) => ({
    name: methodLabel(name),
    own: trials.filter(({ method }) => method === name),
    fewest: fewest_views[name],
  }));
  const hasPores = trials.some(({ pore_mm }) => pore_mm !== null);
  const rows = methods.map(({ name, own, fewest }) => [
    h("h2", {}, name),
    h(
      "div",
      { class: "pictures" },
      own.map((trial) => {
        const facts = [`${trial.views} views`, format.decibels(trial.snr_db)];
        if (hasPores) facts.push(trial.pore_mm ? `pores from ${size(trial.pore_mm)}` : "no pores shown");
        if (trial.views === fewest) facts.push("enough");
        return tile(trials.indexOf(trial), facts.join(" · "), trial.views === fewest);
      }),
    ),
  ]);
  const curves = methods.map(({ name, own }) => ({
    name,
    points: own.map((one) => [one.views, one.snr_db]),
  }));
  return [...rows.flat(), chartCard("SNR against views", curves, { x: "views", y: "dB", whole: true })];
}

/** @param {PoreAnswer} answer @param {Tile} tile @param {Size} size */
function pores({ limits }, tile, size) {
  const name = (/** @type {{contrast: number}} */ { contrast }) => `${Math.round(100 * contrast)}% contrast`;
  const images = [
    tile(0, "As it is"),
    ...limits.map((limit, i) => tile(i + 1, `Test pores of ${name(limit)}`)),
  ];
  const curves = limits.map((limit) => ({
    name: name(limit),
    points: limit.kept.map(([mm, share]) => [mm, 100 * share]),
  }));
  return [
    h("div", { class: "pictures" }, images),
    table(
      [
        { name: "Pores of", cell: name },
        { name: "Keep half of it from", cell: (limit) => size(limit.keeps_half_mm) },
        { name: "Stand clear of the noise from", cell: (limit) => size(limit.above_noise_mm) },
      ],
      limits,
    ),
    chartCard("Contrast kept against diameter", curves, { x: "mm", y: "%" }),
  ];
}
