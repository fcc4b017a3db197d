import { connection, request } from "../api/http.js";
import { pageHeader, setTitle } from "../components/page.js";
import { progressBar } from "../components/status.js";
import { tokenManager } from "../components/tokens.js";
import { h } from "../lib/dom.js";
import * as format from "../lib/format.js";

/** @param {import("../api/types.js").User} user */
export const diskUse = ({ used_bytes, quota_bytes }) =>
  `${format.bytes(used_bytes)}${quota_bytes === null ? "" : ` of ${format.bytes(quota_bytes)}`}`;

export async function accountPage() {
  setTitle("Account");
  const { user } = await request("GET", "session");
  if (!user) {
    connection.set({ user });
    return h("div");
  }
  return h(
    "div",
    { class: "page narrow" },
    pageHeader(
      user.name,
      `${user.admin ? "Admin" : "User"} · TRex ${connection.about.version}`,
      h("a", { class: "button", href: "docs" }, "API reference"),
    ),
    h(
      "section",
      { class: "card stack" },
      h("div", { class: "row" }, h("h2", {}, "Disk use"), h("strong", {}, diskUse(user))),
      user.quota_bytes ? progressBar("Share of the quota in use", user.used_bytes / user.quota_bytes) : null,
      h(
        "p",
        { class: "muted" },
        user.quota_bytes === null ? "You have no quota." : "Delete scans or jobs to make room.",
      ),
    ),
    h("section", {}, h("h2", {}, "Tokens"), await tokenManager(user.name)),
  );
}
