/** @import {Progress} from "../../api/types.js" */
import { Chart } from "../../components/chart.js";
import { fill, h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";

/** @type {{figure: "snr_db" | "holdout_db" | "residual", title: string, help: string}[]} */
const MEASURES = [
  { figure: "snr_db", title: "SNR", help: "Against the reference. Higher is better." },
  { figure: "holdout_db", title: "Fit to left-out views", help: "Needs no reference. Higher is better." },
  { figure: "residual", title: "Residual", help: "Misfit to the projections, in percent." },
];

/** One chart for each figure that the jobs report, against the sweeps. */
export function curves() {
  const charts = MEASURES.map((measure) => {
    const chart = new Chart(`${measure.title} by sweep`);
    const latest = h("strong", { class: "figure", "data-figure": measure.figure });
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

  const key = h(
    "small",
    { class: "curve-key", hidden: true },
    "Dashed: the search for parameters, before the final solve.",
  );

  /** @param {{name: string, history: Progress[], snr_db?: number | null}[]} runs */
  function update(runs) {
    key.hidden = !runs.some(({ history }) => history[0]?.stage === "search");
    for (const { figure, chart, latest, element } of charts) {
      const isShare = figure === "residual";
      const series = runs.flatMap(({ name, history }, colour) =>
        ["search", "solve"].map((stage) => ({
          name,
          colour,
          faint: stage === "search",
          points: history
            // Each slab has a residual of its own, which makes no curve.
            .filter((step) => step.stage === stage && step[figure] !== null && !(isShare && step.slabs))
            .map((step) => [step.sweep, Number(step[figure]) * (isShare ? 100 : 1)]),
        })),
      );
      const points = series.flatMap((one) => one.points);
      const last = (figure === "snr_db" ? runs[0].snr_db : null) ?? points.at(-1)?.[1];
      const single = runs.length === 1 && last !== undefined;
      chart.element.hidden = points.every(([sweep]) => sweep === points[0][0]);
      element.hidden = chart.element.hidden && !single;
      fill(latest, single && (isShare ? `${format.number(last, 2)}%` : format.decibels(last)));
      chart.draw(series, { x: "sweeps", y: isShare ? "%" : "dB", log: isShare, whole: true });
    }
  }

  return {
    element: h(
      "div",
      {},
      charts.map(({ element }) => element),
      key,
    ),
    update,
  };
}
