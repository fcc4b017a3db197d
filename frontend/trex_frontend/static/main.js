// Signs in, then shows the page that the address names.

/** @import {Route} from "./components/page.js" */
import { ApiError, connection } from "./api/http.js";
import { followNews } from "./api/news.js";
import { followLink, resumeSession, signIn } from "./api/session.js";
import { uploading } from "./api/upload.js";
import { button } from "./components/controls.js";
import { rewriteAddress, setTitle } from "./components/page.js";
import { loading, placeholder } from "./components/states.js";
import { toast } from "./components/toast.js";
import { fill, h } from "./lib/dom.js";
import { capitalised } from "./lib/format.js";
import { byId, updateShell } from "./shell.js";
import { accountPage } from "./views/account.js";
import { adminPage } from "./views/admin.js";
import { batchPage } from "./views/batch/index.js";
import { batchesPage } from "./views/batch/list.js";
import { comparePage } from "./views/compare/index.js";
import { homePage } from "./views/home/index.js";
import { jobPage } from "./views/job/index.js";
import { jobsPage, scansPage } from "./views/library.js";
import { scanPage } from "./views/scan/index.js";
import { signInPage } from "./views/sign-in.js";

/** @type {Map<string, (route: Route) => HTMLElement | Promise<HTMLElement>>} */
const PAGES = new Map(
  Object.entries({
    "": homePage,
    "sign-in": homePage,
    scans: scansPage,
    "scans/id": scanPage,
    jobs: jobsPage,
    "jobs/id": jobPage,
    batches: batchesPage,
    "batches/id": batchPage,
    compare: comparePage,
    account: accountPage,
    admin: adminPage,
  }),
);

const main = byId("main");
let visit = new AbortController();
/** @type {string | null} The user or guest for whom the page was made. */
let shownTo = null;
const visitor = () => connection.user?.name ?? connection.shared;

function address() {
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const [section, id = ""] = path.split("/");
  return { section, id, query: new URLSearchParams(query) };
}

/** @param {string} [reason] Why the user has to sign in, if they do. */
async function show(reason) {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const { section, id, query } = address();
  shownTo = visitor();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  updateShell(section);
  fill(main, loading("Loading…"));
  let content;
  try {
    const page = PAGES.get(id ? `${section}/id` : section);
    if (!page) throw new ApiError("", 404);
    const isShared = connection.shared && id && section !== "scans";
    content = connection.user || isShared ? await page({ id, query, signal }) : signInPage(reason);
  } catch (error) {
    if (!signal.aborted) content = failurePage(/** @type {Error} */ (error));
  }
  if (signal.aborted) return;
  fill(main, content);
  ((!visitor() && main.querySelector("input")) || main).focus({ preventScroll: true });
  scrollTo(0, 0);
}

/** @param {Error} error */
function failurePage(error) {
  if (!(error instanceof ApiError)) reportError(error);
  const missing = error instanceof ApiError && error.status === 404;
  const title = missing ? "Not found" : "This page did not load";
  setTitle(title);
  const text = missing
    ? "It may have been deleted, or it belongs to someone else."
    : capitalised(error.message);
  const action = missing
    ? h("a", { class: "button", href: "#/jobs" }, "Your jobs")
    : button("Try again", () => show());
  return h(
    "div",
    { class: "page" },
    h("h1", { class: "visually-hidden" }, title),
    placeholder("error", title, text, action),
  );
}

/** Follow the address. A link's token is taken out of it first, so that no history keeps it. */
async function arrive(first = false) {
  const token = address().query.get("token");
  let reason;
  const key = address().section === "shared" && address().query.get("key");
  if (token || key) rewriteAddress("");
  try {
    if (first) await resumeSession();
    if (token) await signIn(token);
    if (key) rewriteAddress(await followLink(key));
  } catch (error) {
    reason = /** @type {Error} */ (error).message;
    if (connection.user) toast(capitalised(reason), "error");
  }
  await show(reason);
}

for (const source of [connection, uploading]) source.subscribe(() => updateShell(address().section));
await arrive(true);
followNews();
connection.subscribe(() => {
  if (visitor() === shownTo) return;
  show(
    shownTo?.includes("/")
      ? "That link has expired or been withdrawn."
      : shownTo
        ? "You are signed out. Your jobs keep running."
        : "",
  );
});
addEventListener("hashchange", () => arrive());
// Another tab may have signed in or out, which changes the cookie for this one too.
document.addEventListener("visibilitychange", () => document.hidden || resumeSession().catch(() => {}));
// A file dropped on a page that takes none must not replace the dashboard.
for (const type of ["dragover", "drop"]) {
  addEventListener(
    type,
    (event) =>
      event instanceof DragEvent && event.dataTransfer?.types.includes("Files") && event.preventDefault(),
  );
}
byId("skip").addEventListener("click", () => main.focus());
