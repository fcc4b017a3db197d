// Tells the user of each job or batch of theirs that ends, on whatever page they are.

/** @import {BatchSummary, JobSummary} from "./types.js" */
import { button } from "../components/controls.js";
import { toast } from "../components/toast.js";
import { sleep } from "../lib/tasks.js";
import { connection, request } from "./http.js";

const LOOK_MILLISECONDS = 3000;
/** Jobs from scripts and watched folders are found only this much more rarely. */
const IDLE_ROUNDS = 10;
const ENDINGS = new Map(Object.entries({ succeeded: "is done", failed: "failed" }));

/** @type {Set<string>} */
let awaited = new Set();

/** @param {string[]} jobIds */
export function awaitJobs(...jobIds) {
  for (const id of jobIds) awaited.add(id);
}

/** Browsers notify only from HTTPS or this computer, and only once asked by a click. */
export function notifyButton() {
  if (!isSecureContext || !connection.user || window.Notification?.permission !== "default") return null;
  const ask = button(
    "Notify me when it ends",
    () => Notification.requestPermission().then(() => ask.remove()),
    { class: "link" },
  );
  return ask;
}

/** @param {string} page @param {string} text @param {boolean} wentWell */
function tell(page, text, wentWell) {
  if (window.Notification?.permission === "granted" && !document.hasFocus()) {
    new Notification("TRex", { body: text, tag: page }).addEventListener("click", () => {
      focus();
      location.hash = `#/${page}`;
    });
  } else if (!location.hash.includes(page.split("/")[1])) toast(text, wentWell ? "check" : "error");
}

/** @param {string[]} state @returns {Promise<JobSummary[]>} */
const jobsIn = async (state) => (await request("GET", "jobs", { query: { state, limit: 500 } })).items;

async function look() {
  const before = new Set(awaited);
  const active = await jobsIn(["queued", "running"]);
  const gone = new Set([...before].filter((id) => !active.some((job) => job.id === id)));
  awaited = new Set([...awaited, ...active.map(({ id }) => id)].filter((id) => !gone.has(id)));
  if (!gone.size) return;
  const ended = (await jobsIn([...ENDINGS.keys()])).filter(({ id }) => gone.has(id));
  for (const { id, name, state } of ended.filter((job) => !job.batch_id)) {
    tell(`jobs/${id}`, `${name} ${ENDINGS.get(state)}.`, state === "succeeded");
  }
  if (!ended.some((job) => job.batch_id)) return;
  /** @type {BatchSummary[]} */
  const batches = (await request("GET", "batches")).items;
  for (const { id, name, counts } of batches) {
    if (counts.queued + counts.running || !ended.some((job) => job.batch_id === id)) continue;
    const failed = counts.failed ? `, ${counts.failed} failed` : "";
    tell(`batches/${id}`, `${name} has ended: ${counts.succeeded} done${failed}.`, !failed);
  }
}

export async function followNews() {
  for (let round = 0; ; round++) {
    if (!connection.user) awaited.clear();
    else if (awaited.size || round % IDLE_ROUNDS === 0) await look().catch(() => {});
    await sleep(LOOK_MILLISECONDS);
  }
}
