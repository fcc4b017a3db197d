/** @import {Job} from "../../api/types.js" */
/** @import {Route} from "../../components/page.js" */
import { apiUrl, connection, request } from "../../api/http.js";
import { getJob, isActive, JobWatch, submitVariant } from "../../api/jobs.js";
import { jobActions, moreMenu, scriptActions } from "../../components/actions.js";
import { button, menu } from "../../components/controls.js";
import { icon } from "../../components/icons.js";
import { navigate, pageHeader, setTitle, workbench } from "../../components/page.js";
import { notice } from "../../components/states.js";
import { stateBadge, stateText } from "../../components/status.js";
import { facts } from "../../components/tables.js";
import { h, refill, saveFile } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { withPath } from "../../lib/paths.js";
import { oncePerFrame } from "../../lib/tasks.js";
import { fieldLabel, methodLabel, settingText } from "../../spec/labels.js";
import { specFile } from "../../spec/snippets.js";
import { answerView } from "./answer.js";
import { curves } from "./curves.js";
import { Feed } from "./feed.js";
import { askWhatItShows } from "./questions.js";
import { progressSummary, resultSummary, settingsOf, warnings } from "./summary.js";
import { volumeStage } from "./volume.js";

/** @param {Route} route */
export async function jobPage({ id, signal }) {
  const first = await getJob(id, signal);
  const scan = first.scan_id && (await request("GET", `scans/${first.scan_id}`, { signal }));
  const watch = new JobWatch(first, signal);
  const header = h("div", { class: "workbench-header" });
  const badge = h("span");
  const progress = h("div", { class: "stack progress" });
  const findings = h("div", { class: "stack findings" });
  const result = h("div", { class: first.question ? "stack" : "" });
  const announcement = h("span", { class: "visually-hidden", role: "status" });
  const charts = curves();

  function update() {
    const { job, history, failure } = watch;
    refill(announcement, job.state, () => `The job is ${job.state}.`);
    refill(badge, stateText(job), () => stateBadge(job));
    refill(header, [job.name, job.state], () => {
      const origin = job.scan_id
        ? h("a", { href: `#/scans/${job.scan_id}` }, job.scan_name)
        : `${job.scan_name} (deleted)`;
      return pageHeader(
        job.name,
        [badge, h("span", {}, "Scan: ", origin), h("span", {}, format.date(job.created_at))],
        actions(watch),
      );
    });
    refill(
      progress,
      [job.state, job.progress, job.queue_position],
      () => isActive(job) && progressSummary(job),
    );
    refill(findings, [job.state, job.error, failure?.message], () => [
      isActive(job) && job.error && notice("warning", format.capitalised(job.error)),
      failure && notice("error", format.capitalised(failure.message)),
      warnings(job),
    ]);
    refill(result, job.state, () =>
      job.result?.answer
        ? answerView(job, job.result.answer, signal)
        : job.result
          ? resultSummary(job, job.result, scan?.shape?.[0])
          : !isActive(job) && askedFor(job),
    );
    charts.update([{ ...job, history }]);
  }

  // A hidden tab draws no frames, but its title should still tell the news.
  const retitle = () =>
    setTitle(isActive(watch.job) ? `${stateText(watch.job)} · ${watch.job.name}` : watch.job.name);
  watch.subscribe(retitle, signal);
  watch.subscribe(oncePerFrame(update), signal);
  retitle();
  update();
  if (first.question) return h("div", { class: "page" }, header, announcement, progress, findings, result);
  return workbench(header, volumeStage(new Feed(watch)), [
    announcement,
    progress,
    findings,
    charts.element,
    result,
  ]);
}

/** @param {Job} job */
const askedFor = ({ spec, method }) =>
  h(
    "div",
    { class: "stack progress" },
    h("h2", {}, "Settings asked for"),
    facts(
      settingsOf(withPath(spec, "method.name", method)).map(([path, value]) => [
        fieldLabel(path),
        settingText(path, value),
      ]),
    ),
  );

/** @param {JobWatch} watch */
function actions(watch) {
  const { job } = watch;
  const { scan_id: scanId } = job;
  const result = job.question ? null : job.result;

  async function cancel() {
    await request("POST", `jobs/${job.id}/cancel`);
    await watch.refresh();
  }

  async function runWhole() {
    const whole = withPath(job.spec, "volume.slices", undefined);
    navigate(
      `jobs/${(await submitVariant(String(scanId), whole, `${job.scan_name} · ${methodLabel(job.method)}`)).id}`,
    );
  }

  const downloads = () => [
    connection.about.formats.map(({ name, extension, description }) =>
      h(
        "a",
        {
          href: apiUrl(`jobs/${job.id}/result`, { format: name }),
          download: true,
        },
        h("span", {}, description),
        h("small", {}, extension),
      ),
    ),
    button([h("span", {}, "The spec that reproduces it"), h("small", {}, ".json")], () =>
      saveFile(`${job.name}.json`, specFile(result?.spec ?? {})),
    ),
  ];
  const more = () => [
    scanId && result && button("What can this image show?", () => askWhatItShows(job)),
    scanId && !job.question ? scriptActions(job) : null,
    jobActions(job, { renamed: () => watch.refresh(), deleted: () => navigate("jobs") }),
  ];
  const wasTrial = scanId && result?.shape[0] === 1 && job.spec.volume?.slices;
  return [
    isActive(job) && button("Cancel", cancel),
    !isActive(job) &&
      scanId &&
      h("a", { class: "button", href: `#/scans/${scanId}?from=${job.id}` }, "Adjust settings"),
    result && h("a", { class: "button", href: `#/compare?jobs=${job.id}` }, icon("compare"), "Compare"),
    result && menu([icon("download"), "Download"], downloads, { class: wasTrial ? "" : "primary" }),
    wasTrial && button([icon("play"), "Run all slices"], runWhole, { class: "primary" }),
    moreMenu("More actions", more),
  ];
}
