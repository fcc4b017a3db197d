/** @import {JobSummary, Status, User, Worker} from "../api/types.js" */
/** @import {Column} from "../components/tables.js" */
import { request } from "../api/http.js";
import { cancelDialog, moreMenu } from "../components/actions.js";
import { button, labelled } from "../components/controls.js";
import { formDialog, openDialog } from "../components/dialog.js";
import { icon } from "../components/icons.js";
import { JOB } from "../components/job-columns.js";
import { keepFresh, listing } from "../components/listing.js";
import { pageHeader, setTitle } from "../components/page.js";
import { notice } from "../components/states.js";
import { progressBar } from "../components/status.js";
import { table } from "../components/tables.js";
import { revealToken, tokenManager } from "../components/tokens.js";
import { h, refill } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { parseNumber } from "../lib/numbers.js";
import { diskUse } from "./account.js";

/** @type {Column<Worker>[]} */
const WORKERS = [
  { name: "Host", class: "wide", cell: (worker) => worker.host },
  { name: "Device", cell: (worker) => worker.device },
  { name: "Memory", class: "optional", cell: (worker) => format.bytes(worker.memory_bytes) },
  {
    name: "State",
    cell: ({ job_id }) => (job_id ? h("a", { href: `#/jobs/${job_id}` }, "Running a job") : "Idle"),
  },
];

/** @param {import("../components/page.js").Route} route */
export async function adminPage({ signal }) {
  setTitle("Admin");
  const [tiles, workers, people] = [h("div", { class: "tiles" }), h("div"), h("div")];

  async function refresh() {
    /** @type {[Status, User[]]} */
    const [status, users] = await Promise.all([
      request("GET", "status", { signal }),
      request("GET", "users", { signal }),
    ]);
    refill(tiles, status, () => overview(status));
    refill(
      workers,
      status.workers.map(({ seen_at: _, ...worker }) => worker),
      () =>
        status.workers.length
          ? table(WORKERS, status.workers)
          : notice("warning", "No worker is connected, so jobs wait. Start one with trex worker."),
    );
    refill(people, users, () => table(userColumns(refresh), users));
  }

  const queue = listing({
    path: "jobs",
    query: () => ({ all: true, state: ["queued", "running"] }),
    limit: 500,
    signal,
    empty: () => h("p", { class: "card muted" }, "No job is running or waiting."),
    show(/** @type {JobSummary[]} */ jobs, again) {
      const cancel = (/** @type {JobSummary} */ job) =>
        button("Cancel", () => cancelDialog(job, again), {
          class: "quiet",
          "aria-label": `Cancel ${job.name}`,
        });
      const inOrder = jobs.toSorted((a, b) => (a.queue_position ?? 0) - (b.queue_position ?? 0));
      return table(
        [JOB.name, JOB.owner, JOB.state, JOB.created, { name: "Actions", class: "bare", cell: cancel }],
        inOrder,
      );
    },
  });

  await refresh();
  keepFresh(async () => people.querySelector(":popover-open") ?? refresh(), signal);
  return h(
    "div",
    { class: "page" },
    pageHeader("Admin"),
    tiles,
    h("section", { class: "stack" }, h("h2", {}, "Queue"), queue.element),
    h("section", { class: "stack" }, h("h2", {}, "Workers"), workers),
    h(
      "section",
      { class: "stack" },
      h(
        "div",
        { class: "row" },
        h("h2", {}, "Users"),
        button([icon("plus"), "Add a user"], () => userDialog(null, refresh)),
      ),
      people,
    ),
  );
}

/** @param {Status} status */
function overview({ disk, jobs, workers }) {
  /** @param {string} name @param {string | number} figure @param {import("../lib/dom.js").Child} note */
  const tile = (name, figure, note) =>
    h(
      "div",
      { class: "card" },
      h("small", {}, name),
      h("strong", { class: "figure" }, figure),
      h("small", {}, note),
    );
  return [
    tile("Running", jobs.running, `on ${format.count(workers.length, "worker")}`),
    tile("Waiting", jobs.queued, "in the queue"),
    tile("Done", jobs.succeeded, `${jobs.failed} failed, ${jobs.cancelled} cancelled`),
    tile(
      `Free disk, of ${format.bytes(disk.total_bytes)}`,
      format.bytes(disk.free_bytes),
      progressBar("Share of the disk in use", 1 - disk.free_bytes / disk.total_bytes),
    ),
  ];
}

/**
 * @param {() => Promise<void>} refresh
 * @returns {Column<User>[]}
 */
function userColumns(refresh) {
  /** @param {User} user */
  const actions = (user) => [
    button("Edit…", () => userDialog(user, refresh)),
    button("Tokens…", async () =>
      openDialog(`Tokens of ${user.name}`, await tokenManager(user.name)).classList.add("wide"),
    ),
  ];
  return [
    { name: "User", class: "wide", cell: (user) => user.name },
    { name: "Role", cell: (user) => (user.disabled ? "Disabled" : user.admin ? "Admin" : "User") },
    { name: "Disk use", cell: diskUse },
    {
      name: "Actions",
      class: "bare",
      cell: (user) => moreMenu(`Actions for ${user.name}`, () => actions(user)),
    },
  ];
}

/**
 * @param {User | null} user Null adds one.
 * @param {() => Promise<void>} refresh
 */
function userDialog(user, refresh) {
  const name = h("input", { required: true, autocomplete: "off" });
  const quota = h("input", {
    inputmode: "decimal",
    placeholder: "No limit",
    value: user?.quota_bytes == null ? "" : user.quota_bytes / 1e9,
  });
  const admin = h("input", { type: "checkbox", checked: user?.admin });
  const disabled = h("input", { type: "checkbox", checked: user?.disabled });

  async function submit() {
    const json = {
      admin: admin.checked,
      quota_bytes: quota.value.trim() ? Math.round(parseNumber(quota.value) * 1e9) : null,
    };
    if (user) {
      await request("PATCH", `users/${encodeURIComponent(user.name)}`, {
        json: { ...json, disabled: disabled.checked },
      });
    } else {
      const added = await request("POST", "users", { json: { ...json, name: name.value.trim() } });
      revealToken(added.user.name, added.token);
    }
    await refresh();
  }

  formDialog(
    { title: user ? `Edit ${user.name}` : "Add a user", action: user ? "Save" : "Add", submit },
    !user && labelled("Name", name),
    labelled("Disk quota in GB", quota),
    h("label", { class: "check" }, admin, "Admin: sees and manages everything"),
    user && h("label", { class: "check" }, disabled, "Disabled: cannot sign in"),
  );
}
