import { h } from "../lib/dom.js";
import { icon } from "./icons.js";

/**
 * Show a short message in the corner.
 * @param {string} message
 * @param {"check" | "error"} [kind]
 */
export function toast(message, kind = "check") {
  const note = h("div", { class: `toast ${kind}`, onclick: () => note.remove() }, icon(kind), message);
  document.getElementById("toasts")?.append(note);
  setTimeout(() => note.remove(), kind === "error" ? 12_000 : 3500);
}
