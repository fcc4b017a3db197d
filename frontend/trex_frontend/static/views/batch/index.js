// A batch: the middle slice of each job, with its warnings.

/** @import {Batch} from "../../api/types.js" */
import { download, isMine, request } from "../../api/http.js";
import { isActive } from "../../api/jobs.js";
import { notifyButton } from "../../api/news.js";
import { moreMenu } from "../../components/actions.js";
import { button } from "../../components/controls.js";
import { formDialog } from "../../components/dialog.js";
import { downloadAllDialog } from "../../components/downloads.js";
import { icon } from "../../components/icons.js";
import { keepFresh } from "../../components/listing.js";
import { navigate, pageHeader, setTitle } from "../../components/page.js";
import { picture } from "../../components/picture.js";
import { shareDialog } from "../../components/sharing.js";
import { notice } from "../../components/states.js";
import { stateBadge, stateText } from "../../components/status.js";
import { fill, h, refill } from "../../lib/dom.js";
import { gravestFirst, sentence } from "../../spec/findings.js";
import { LOCKS } from "./dialogs.js";
import { countsText } from "./list.js";

const THUMBNAIL_SIDE = 400;

/** @param {import("../../components/page.js").Route} route */
export async function batchPage({ id, signal }) {
  const path = `batches/${encodeURIComponent(id)}`;
  const [header, grid] = [h("div"), h("div", { class: "pictures" })];
  /** @type {Map<string, HTMLElement>} */
  const tiles = new Map();
  /** @type {Promise<number[] | undefined> | undefined} The first image's, for all, so that specimens compare. */
  let window;

  /** @param {Batch} batch @param {Batch["jobs"][0]} job */
  function tile({ lock }, job) {
    const shown =
      job.state === "succeeded" &&
      picture(`jobs/${job.id}/preview`, `Middle slice of ${job.name}`, {
        signal,
        size: THUMBNAIL_SIDE,
        window,
      });
    if (shown && lock.includes("range")) window ??= shown.window.catch(() => undefined);
    return [
      h(
        "a",
        { href: `#/jobs/${job.id}` },
        shown ? shown.canvas : h("div", { class: "picture blank" }),
        h("strong", {}, job.name),
      ),
      (!shown || job.stops) && h("div", {}, stateBadge(job)),
      job.state === "failed" && notice("error", sentence({ field: null, message: job.error ?? "" })),
      job.export === "failed" && notice("error", sentence({ field: null, message: job.export_note ?? "" })),
      gravestFirst(job.warnings).map((warning) => notice(warning.level, sentence(warning))),
    ];
  }

  async function refresh() {
    /** @type {Batch} */
    const batch = await request("GET", path, { signal });
    setTitle(batch.name);
    const locks = batch.lock.map((lock) => LOCKS.get(lock)?.toLowerCase()).join(", ");
    const details = [
      countsText(batch),
      locks && `Alike in ${locks}`,
      !isMine(batch) && `Shared by ${batch.owner}`,
    ];
    refill(header, details, () =>
      pageHeader(
        batch.name,
        [details.filter(Boolean).join(" · "), batch.jobs.some(isActive) && notifyButton()],
        actions(batch, refresh),
      ),
    );
    const figures = batch.jobs.map((job) => {
      const figure = tiles.get(job.id) ?? h("figure", { class: "specimen" });
      tiles.set(job.id, figure);
      refill(figure, [stateText(job), job.name, job.warnings, job.export], () => tile(batch, job));
      return figure;
    });
    if (figures.length !== grid.children.length) fill(grid, figures);
  }

  await refresh();
  keepFresh(refresh, signal);
  return h("div", { class: "page" }, header, grid);
}

/** @param {Batch} batch @param {() => unknown} refresh */
function actions(batch, refresh) {
  const path = `batches/${batch.id}`;
  const done = batch.jobs.filter(({ state }) => state === "succeeded").map(({ id }) => id);
  const cancel = () =>
    formDialog(
      {
        title: "Cancel this batch?",
        action: "Cancel the rest",
        dismiss: "Let it run",
        danger: true,
        submit: () => request("POST", `${path}/cancel`).then(refresh),
      },
      h("p", {}, "Jobs that are done stay."),
    );
  const remove = () =>
    formDialog(
      {
        title: "Delete this batch?",
        action: "Delete",
        danger: true,
        submit: () => request("DELETE", path).then(() => navigate("batches")),
      },
      h("p", {}, "Its jobs and their volumes will be deleted for good. The scans stay."),
    );
  return [
    isMine(batch) && batch.jobs.some(isActive) && button("Cancel", cancel),
    button("Table as CSV", () => download(`${path}/table`)),
    done.length > 0 &&
      button([icon("download"), "Download…"], () => downloadAllDialog(done), { class: "primary" }),
    isMine(batch) &&
      moreMenu("More actions", () => [
        button("Share…", () => shareDialog("batches", batch)),
        button("Delete…", remove, { class: "destructive" }),
      ]),
  ];
}
