/** @import {Job} from "../../api/types.js" */
/** @import {Route} from "../../components/page.js" */
import { connection, download, isMine, request } from "../../api/http.js";
import { getJob, isActive, JobWatch, submitVariant } from "../../api/jobs.js";
import { cancelDialog, jobActions, moreMenu, scriptActions } from "../../components/actions.js";
import { button, menu } from "../../components/controls.js";
import { downloadDialog } from "../../components/downloads.js";
import { icon } from "../../components/icons.js";
import { navigate, pageHeader, setTitle, workbench } from "../../components/page.js";
import { notice } from "../../components/states.js";
import { stateBadge, stateText } from "../../components/status.js";
import { h, refill, saveFile } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { withPath } from "../../lib/paths.js";
import { oncePerFrame, sleep } from "../../lib/tasks.js";
import { sentence } from "../../spec/findings.js";
import { methodLabel } from "../../spec/labels.js";
import { savePresetDialog, settingsList } from "../../spec/presets.js";
import { specFile } from "../../spec/snippets.js";
import { answerView } from "./answer.js";
import { curves } from "./curves.js";
import { Feed } from "./feed.js";
import { askWhatItShows } from "./questions.js";
import { progressSummary, resultSummary, warnings } from "./summary.js";
import { volumeStage } from "./volume.js";

const COMMON_FORMATS = ["tiff", "tiff16", "tiff-series", "npy"];

/** @param {Route} route */
export async function jobPage(route) {
  const { id, signal } = route;
  const first = await getJob(id, signal);
  const scan = isMine(first) && first.scan_id && (await request("GET", `scans/${first.scan_id}`, { signal }));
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
    refill(announcement, job.state, () => `${job.name}: ${stateText({ ...job, progress: null })}`);
    refill(badge, stateText(job), () => stateBadge(job));
    refill(header, [job.name, job.state, job.pinned, job.export], () => {
      const origin = !isMine(job)
        ? `${job.scan_name}, shared by ${job.owner}`
        : job.scan_id
          ? h("a", { href: `#/scans/${job.scan_id}` }, job.scan_name)
          : `${job.scan_name} (deleted)`;
      return pageHeader(
        job.name,
        [
          badge,
          h("span", {}, "Scan: ", origin),
          h("span", {}, format.date(job.created_at)),
          job.batch_id &&
            (isMine(job) || connection.shared?.startsWith("batches")) &&
            h("a", { href: `#/batches/${job.batch_id}` }, "Its batch"),
        ],
        actions(watch),
      );
    });
    refill(
      progress,
      [job.state, job.progress, job.queue_position, Math.round(job.wait_seconds ?? 0)],
      () => isActive(job) && progressSummary(job),
    );
    refill(findings, [job.state, job.error, failure?.message], () => [
      isActive(job) && job.error && notice("warning", sentence({ field: null, message: job.error })),
      failure && notice("error", format.capitalised(failure.message)),
      warnings(job),
    ]);
    refill(result, [job.state, job.export, job.pinned], () =>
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
  return workbench(header, volumeStage(new Feed(watch), route), [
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
    settingsList(withPath(spec, "method.name", method)),
  );

/** @param {JobWatch} watch */
function actions(watch) {
  const { job } = watch;
  const mine = isMine(job);
  const scanId = mine ? job.scan_id : null;
  const result = job.question ? null : job.result;

  async function follow() {
    await watch.refresh();
    while (watch.job.export === "wanted" && !watch.signal.aborted)
      await sleep(1000).then(() => watch.refresh());
  }

  async function runWhole() {
    const whole = withPath(job.spec, "volume.slices", undefined);
    navigate(
      `jobs/${(await submitVariant(String(scanId), whole, `${job.scan_name} · ${methodLabel(job.method)}`)).id}`,
    );
  }

  const downloads = () => [
    connection.about.formats
      .filter(({ name }) => COMMON_FORMATS.includes(name))
      .map(({ name, extension, description }) =>
        button([h("span", {}, description), h("small", {}, extension)], () =>
          download(`jobs/${job.id}/result`, { format: name }),
        ),
      ),
    button("Other formats, grey range, Hounsfield units…", () => downloadDialog(job)),
    button([h("span", {}, "The spec that reproduces it"), h("small", {}, ".json")], () =>
      saveFile(`${job.name}.json`, specFile(result?.spec ?? {})),
    ),
  ];
  const more = () => [
    scanId && result && button("What can this image show?", () => askWhatItShows(job)),
    result && button("Save as a preset…", () => savePresetDialog(job.spec)),
    scanId && !job.question ? scriptActions(job) : null,
    jobActions(job, { renamed: follow, deleted: () => navigate("jobs") }),
  ];
  const wasTrial = scanId && result?.shape[0] === 1 && job.spec.volume?.slices;
  return [
    mine && isActive(job) && button("Cancel", () => cancelDialog(watch.job, () => watch.refresh())),
    !isActive(job) &&
      scanId &&
      h("a", { class: "button", href: `#/scans/${scanId}?from=${job.id}` }, "Adjust settings"),
    result &&
      connection.user &&
      h("a", { class: "button", href: `#/compare?jobs=${job.id}` }, icon("compare"), "Compare"),
    result && menu([icon("download"), "Download"], downloads, { class: wasTrial ? "" : "primary" }),
    wasTrial && button([icon("play"), "Run all slices"], runWhole, { class: "primary" }),
    mine && moreMenu("More actions", more),
  ];
}
