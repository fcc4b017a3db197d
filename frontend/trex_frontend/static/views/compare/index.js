/** @import {Job} from "../../api/types.js" */
/** @import {Route} from "../../components/page.js" */
import { ApiError, isMine, request } from "../../api/http.js";
import { getJob, JobWatch } from "../../api/jobs.js";
import { swatch } from "../../components/chart.js";
import { button, iconButton } from "../../components/controls.js";
import { icon } from "../../components/icons.js";
import { pickJob } from "../../components/job-picker.js";
import { navigate, pageHeader, setTitle, workbench } from "../../components/page.js";
import { notice, placeholder } from "../../components/states.js";
import { stateBadge, stateText } from "../../components/status.js";
import { h, refill } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { oncePerFrame } from "../../lib/tasks.js";
import { fieldLabel, settingText } from "../../spec/labels.js";
import { settingsOf } from "../../spec/schema.js";
import { curves } from "../job/curves.js";
import { Feed } from "../job/feed.js";
import { comparisonStage } from "./stage.js";

export const MOST_COMPARED = 8;

/** @param {Route} route */
export async function comparePage(route) {
  const { query, signal } = route;
  setTitle("Compare");
  const asked = [...new Set(query.get("jobs")?.split(",").filter(Boolean))].slice(0, MOST_COMPARED);
  /** @param {unknown} error */
  const gone = (error) => (error instanceof ApiError && error.status === 404 ? [] : Promise.reject(error));
  const jobs = (await Promise.all(asked.map((id) => getJob(id, signal).catch(gone)))).flat();
  const ids = jobs.map(({ id }) => id);
  const missing =
    asked.length > ids.length &&
    h(
      "div",
      { class: "findings" },
      notice(
        "warning",
        `Left out: ${format.count(asked.length - ids.length, "job")}, deleted or no longer shared.`,
      ),
    );
  const show = (/** @type {string[]} */ jobs) => navigate(`compare?jobs=${jobs.join(",")}`);
  const add = button(
    [icon("plus"), "Add a job"],
    () => pickJob("Compare with", ({ id }) => show([...ids, id]), ids),
    { disabled: ids.length === MOST_COMPARED },
  );
  if (!ids.length) {
    return h(
      "div",
      { class: "page" },
      pageHeader("Compare"),
      missing,
      placeholder(
        "compare",
        "Nothing to compare yet",
        "Jobs appear here side by side, with linked views.",
        add,
      ),
    );
  }
  const watches = jobs.map((job) => new JobWatch(job, signal));
  const scans = [...new Set(jobs.map((job) => job.scan_name))];
  // Where all share a scan, its name in front of each job's says nothing.
  const prefix = `${scans[0]} · `;
  const names = jobs.map(({ name }) =>
    scans.length === 1 && name.startsWith(prefix) ? name.slice(prefix.length) : name,
  );
  const scored = jobs.find((job) => job.use_reference && job.scan_id && isMine(job)) ?? jobs[0];
  const scan =
    scored.scan_id &&
    isMine(scored) &&
    scored.use_reference &&
    (await request("GET", `scans/${scored.scan_id}`, { signal }));
  const legend = h("ul", { class: "legend" });
  const charts = curves();

  function update() {
    const now = watches.map(({ job }) => job);
    const differing = differences(now);
    refill(legend, now.map(stateText), () =>
      now.map((job, i) => {
        const figures = [
          job.snr_db !== null && format.decibels(job.snr_db),
          job.result && format.duration(job.result.seconds),
        ];
        const remove = iconButton("close", `Remove ${names[i]}`, () => show(ids.toSpliced(i, 1)));
        const outcome = job.result ? h("span", {}, figures.filter(Boolean).join(" · ")) : stateBadge(job);
        const link = h("a", { href: `#/jobs/${job.id}`, class: "grow" }, names[i]);
        return h(
          "li",
          {},
          h("div", { class: "row" }, swatch(i), link, outcome, remove),
          h("small", {}, differing[i]),
        );
      }),
    );
    charts.update(watches.map(({ history }, i) => ({ name: names[i], history })));
  }

  const redraw = oncePerFrame(update);
  for (const watch of watches) watch.subscribe(redraw, signal);
  update();
  const header = h(
    "div",
    { class: "workbench-header" },
    pageHeader(`Compare ${format.count(ids.length, "job")}`, scans.join(", "), add),
  );
  return workbench(
    header,
    comparisonStage(
      watches.map((watch) => new Feed(watch)),
      names,
      route,
      scan?.has_reference ? jobs.indexOf(scored) : -1,
    ),
    [missing, legend, charts.element],
  );
}

/**
 * For each job, the settings in which it differs from the others.
 * @param {Job[]} jobs
 */
function differences(jobs) {
  const all = jobs.map((job) => new Map(settingsOf(job.result?.spec ?? job.plan ?? job.spec)));
  const sameMethod = jobs.every(({ method }) => method === jobs[0].method);
  return all.map((settings, i) =>
    [...settings]
      .filter(([path]) => sameMethod || path === "method.name" || !path.startsWith("method."))
      .filter(([path, value]) => path !== "method.name" || !jobs[i].name.endsWith(settingText(path, value)))
      .filter(([path, value]) =>
        all.some((other) => other.has(path) && JSON.stringify(other.get(path)) !== JSON.stringify(value)),
      )
      .map(([path, value]) => `${fieldLabel(path)}: ${settingText(path, value)}`)
      .join(" · "),
  );
}
