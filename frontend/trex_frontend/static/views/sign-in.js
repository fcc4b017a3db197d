import { signIn } from "../api/session.js";
import { labelled } from "../components/controls.js";
import { setTitle } from "../components/page.js";
import { notice } from "../components/states.js";
import { fill, h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";

/** @param {string} [reason] Why the user is here. */
export function signInPage(reason) {
  setTitle("Sign in");
  const token = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const problem = h("div", { role: "alert" }, reason && notice("warning", capitalised(reason)));

  /** @param {Event} event */
  function submit(event) {
    event.preventDefault();
    // People paste the whole sign-in link too.
    const text = token.value.trim();
    signIn(new URLSearchParams(text.split("?")[1]).get("token") ?? text).catch(({ message }) =>
      fill(problem, notice("error", capitalised(message))),
    );
  }

  return h(
    "form",
    { class: "card stack sign-in", onsubmit: submit },
    h("h1", {}, "Sign in"),
    h(
      "p",
      { class: "muted" },
      "Paste the token that your admin gave you, or open the link that ",
      h("code", {}, "trex serve"),
      " printed.",
    ),
    labelled("Token", token),
    problem,
    h("button", { class: "primary" }, "Sign in"),
  );
}
