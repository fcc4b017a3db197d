/** @import {Token} from "../api/types.js" */
import { request } from "../api/http.js";
import { fill, h } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { button, copyable } from "./controls.js";
import { formDialog, nameDialog, openDialog } from "./dialog.js";
import { icon } from "./icons.js";
import { table } from "./tables.js";

/**
 * @param {string} user
 * @param {string} token
 */
export function revealToken(user, token) {
  const link = new URL(`#/sign-in?${new URLSearchParams({ token })}`, document.baseURI).href;
  openDialog(
    `New token for ${user}`,
    h("p", {}, "Copy it now: it is shown only once."),
    copyable(token),
    h("p", {}, "This link signs a browser in with it."),
    copyable(link),
  );
}

/**
 * A user's tokens, with the means to add and revoke them.
 * @param {string} user
 */
export async function tokenManager(user) {
  const list = h("div");

  /** @param {Token} token */
  function revoke({ id, label }) {
    const submit = () => request("DELETE", `tokens/${id}`).then(refresh);
    formDialog(
      { title: "Revoke this token?", action: "Revoke", danger: true, submit },
      h("p", {}, "Scripts and browsers that use ", h("strong", {}, label), " will be signed out."),
    );
  }

  async function refresh() {
    /** @type {Token[]} */
    const tokens = await request("GET", "tokens", { query: { user } });
    /** @type {import("./tables.js").Column<Token>[]} */
    const columns = [
      { name: "Token", class: "wide", cell: (token) => token.label },
      { name: "Created", class: "optional", cell: (token) => format.date(token.created_at) },
      {
        name: "Last used",
        cell: (token) => (token.last_used_at ? format.date(token.last_used_at) : "Never"),
      },
      {
        name: "Actions",
        class: "bare",
        cell: (token) =>
          button("Revoke", () => revoke(token), {
            class: "quiet destructive",
            "aria-label": `Revoke ${token.label}`,
          }),
      },
    ];
    fill(list, tokens.length ? table(columns, tokens) : h("p", { class: "muted" }, "There are no tokens."));
  }

  /** @param {string} label */
  async function create(label) {
    const { token } = await request("POST", "tokens", { json: { label, user } });
    await refresh();
    revealToken(user, token);
  }

  await refresh();
  const add = button([icon("plus"), "New token"], () =>
    nameDialog("What is the token for?", "Create", "", create),
  );
  return h(
    "div",
    { class: "stack" },
    h(
      "div",
      { class: "row" },
      h("p", { class: "muted" }, "A token signs in a browser, a script or the command line."),
      add,
    ),
    list,
  );
}
