/** @import {Share} from "../api/types.js" */
import { request } from "../api/http.js";
import { fill, h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { button, copyable, dropdown, labelled } from "./controls.js";
import { openDialog } from "./dialog.js";
import { notice } from "./states.js";

/**
 * Who may read a job or a batch.
 * @param {"jobs" | "batches"} kind
 * @param {{id: string, name: string}} item
 */
export async function shareDialog(kind, { id, name }) {
  const path = `${kind}/${id}`;
  const [list, outcome] = [h("ul", { class: "files" }), h("div", { class: "stack", role: "status" })];
  const user = h("input", { required: true, autocomplete: "off" });
  const days = dropdown(
    [1, 7, 30, 365].map((n) => [String(n), format.count(n, "day")]),
    {},
    "7",
  );

  async function refresh() {
    /** @type {Share[]} */
    const shares = await request("GET", `${path}/shares`);
    const rows = shares.map(({ id, user, expires_at }) => {
      const who = user ?? `Anyone with the link, until ${format.date(expires_at ?? "")}`;
      const withdraw = () =>
        attempt(() => request("DELETE", user ? `${path}/shares/${user}` : `${path}/links/${id}`));
      return h(
        "li",
        { class: "row" },
        h("span", {}, who),
        button("Withdraw", withdraw, { class: "link", "aria-label": `Withdraw: ${who}` }),
      );
    });
    fill(list, rows);
  }

  /** @param {() => Promise<unknown>} change */
  async function attempt(change) {
    fill(outcome);
    await change().catch(({ message }) => fill(outcome, notice("error", format.capitalised(message))));
    await refresh();
  }

  /** @param {Event} event */
  function grant(event) {
    event.preventDefault();
    attempt(async () => {
      await request("PUT", `${path}/shares/${encodeURIComponent(user.value.trim())}`);
      user.value = "";
    });
  }

  async function makeLink() {
    const { page } = await request("POST", `${path}/links`, { json: { days: Number(days.value) } });
    fill(outcome, copyable(new URL(page, document.baseURI).href), h("small", {}, "It is shown only now."));
  }

  await refresh();
  openDialog(
    `Share ${name}`,
    h("p", { class: "muted" }, "They can look and download. They cannot change it, or see the projections."),
    h(
      "form",
      { class: "inline", onsubmit: grant },
      labelled("Colleague’s user name", user),
      h("button", {}, "Share"),
    ),
    h(
      "div",
      { class: "inline" },
      labelled("Link that lasts", days),
      button("Make a link", () => attempt(makeLink)),
    ),
    outcome,
    list,
  );
}
