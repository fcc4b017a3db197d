// The bar above every page.

import { connection } from "./api/http.js";
import { signOut } from "./api/session.js";
import { uploading } from "./api/upload.js";
import { button, iconButton, menu } from "./components/controls.js";
import { icon } from "./components/icons.js";
import { h, refill } from "./lib/dom.js";
import { recall, remember } from "./lib/storage.js";

const root = document.documentElement;
root.dataset.theme = recall("theme") ?? "";

function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (root.dataset.theme || system) === "dark" ? "light" : "dark";
  // Choosing the system's theme goes back to following the system.
  root.dataset.theme = next === system ? "" : next;
  remember("theme", root.dataset.theme || null);
}

/** @param {string} section The first part of the address. */
export function updateShell(section) {
  const { user, online, shared } = connection;
  const places = [
    ["", "New scan"],
    ["scans", "Scans"],
    ["jobs", "Jobs"],
    ["batches", "Batches"],
    ...(user?.admin ? [["admin", "Admin"]] : []),
  ];
  const links = places.map(([path, name]) =>
    h("a", { href: `#/${path}`, "aria-current": path === section && "page" }, name),
  );
  const account = () => [
    h("a", { href: "#/account" }, "Account and tokens"),
    h("a", { href: "manual/" }, "Manual"),
    h("a", { href: "docs" }, "API reference"),
    button("Sign out", signOut),
  ];
  refill(byId("bar"), [user?.name, user?.admin, section, shared], () => [
    user && h("nav", { "aria-label": "Main" }, links),
    !user && shared && h("a", { class: "button quiet", href: "#/" }, "Sign in"),
    h(
      "a",
      { class: "button quiet square manual-link", href: "manual/", "aria-label": "Manual", title: "Manual" },
      icon("help"),
    ),
    iconButton("theme", "Switch between light and dark", switchTheme),
    user &&
      menu([icon("user"), h("span", { class: "user-name" }, user.name)], account, {
        class: "quiet",
        "aria-label": `Account of ${user.name}`,
      }),
  ]);
  const { transfer } = uploading;
  const sent =
    transfer && section && `${Math.floor((100 * transfer.sentBytes) / (transfer.totalBytes || 1))}%`;
  refill(byId("uploading"), [sent, transfer?.name], () =>
    sent
      ? [icon("upload"), h("a", { href: "#/" }, `Uploading ${transfer?.name}${transfer?.place}: ${sent}`)]
      : null,
  );
  refill(
    byId("offline"),
    online,
    () =>
      !online && [
        icon("warning"),
        "The server cannot be reached. Jobs are safe, and this page will catch up by itself.",
      ],
  );
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
