/** @import {Progress} from "../../api/types.js" */
import { Chart } from "../../components/chart.js";
import { fill, h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";

/** @type {{key: "snr_db" | "holdout_db" | "residual", title: string, help: string}[]} */
const MEASURES = [
  { key: "snr_db", title: "SNR", help: "Against the reference. Higher is better." },
  { key: "holdout_db", title: "Fit to left-out views", help: "Needs no reference. Higher is better." },
  { key: "residual", title: "Residual", help: "Misfit to the projections, in percent." },
];

/** One chart for each figure that the jobs report, against the sweeps. */
export function curves() {
  const charts = MEASURES.map((measure) => {
    const chart = new Chart(`${measure.title} by sweep`);
    const latest = h("strong", { class: "figure", "data-figure": measure.key });
    const caption = h(
      "figcaption",
      { class: "row" },
      h("div", {}, h("h2", {}, measure.title), h("small", {}, measure.help)),
      latest,
    );
    return {
      ...measure,
      chart,
      latest,
      element: h("figure", { class: "curve", hidden: true }, caption, chart.element),
    };
  });

  /** @param {{name: string, history: Progress[], snr_db?: number | null}[]} runs */
  function update(runs) {
    for (const { key, chart, latest, element } of charts) {
      const series = runs.map(({ name, history }, colour) => ({
        name,
        colour,
        points: history.filter((step) => step[key] !== null).map((step) => [step.sweep, Number(step[key])]),
      }));
      const last = (key === "snr_db" ? runs[0].snr_db : null) ?? series[0].points.at(-1)?.[1];
      const single = runs.length === 1 && last !== undefined;
      chart.element.hidden = !series.some(
        ({ points }) => points.length > 1 && points[0][0] !== points[points.length - 1][0],
      );
      element.hidden = chart.element.hidden && !single;
      fill(
        latest,
        single && (key === "residual" ? `${format.number(100 * last, 2)}%` : format.decibels(last)),
      );
      if (key !== "residual") chart.draw(series, { x: "sweeps", y: "dB" });
      else
        chart.draw(
          series.map((one) => ({ ...one, points: one.points.map(([x, y]) => [x, 100 * y]) })),
          { x: "sweeps", y: "%", log: true },
        );
    }
  }

  return {
    element: h(
      "div",
      {},
      charts.map(({ element }) => element),
    ),
    update,
  };
}
