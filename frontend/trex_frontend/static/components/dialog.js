/** @import {Child} from "../lib/dom.js" */
import { fill, h, uniqueId } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";
import { button, iconButton, labelled } from "./controls.js";
import { notice } from "./states.js";

/**
 * @param {string} title
 * @param {...Child} content
 */
export function openDialog(title, ...content) {
  const heading = h("h2", { id: uniqueId() }, title);
  const dialog = h("dialog", { "aria-labelledby": heading.id, onclose: () => dialog.remove() });
  fill(
    dialog,
    h(
      "div",
      { class: "row" },
      heading,
      iconButton("close", "Close", () => dialog.close()),
    ),
    ...content,
  );
  document.body.append(dialog);
  dialog.showModal();
  const first = dialog.querySelector("input");
  first?.select();
  first?.focus();
  return dialog;
}

/**
 * A dialog that stays open, showing the reason, until `submit` succeeds or the user backs out.
 * @param {{title: string, action: string, danger?: boolean, dismiss?: string, submit: () => unknown}} options
 * @param {...Child} content
 */
export function formDialog({ title, action, danger, dismiss = "Cancel", submit }, ...content) {
  const problem = h("div", { role: "alert" });
  const confirm = h("button", { class: danger ? "danger" : "primary" }, action);
  const buttons = h(
    "div",
    { class: "actions" },
    button(dismiss, () => dialog.close()),
    confirm,
  );
  const form = h("form", { class: "stack" }, ...content, problem, buttons);
  const dialog = openDialog(title, form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (confirm.ariaBusy) return;
    confirm.ariaBusy = "true";
    try {
      await submit();
      dialog.close();
    } catch (error) {
      fill(problem, notice("error", capitalised(/** @type {Error} */ (error).message)));
    } finally {
      confirm.ariaBusy = null;
    }
  });
  return dialog;
}

/**
 * Ask for a name.
 * @param {string} title
 * @param {string} action
 * @param {string} initial
 * @param {(name: string) => unknown} submit
 */
export function nameDialog(title, action, initial, submit) {
  const input = h("input", { value: initial, required: true, maxlength: 200 });
  formDialog({ title, action, submit: () => submit(input.value.trim()) }, labelled("Name", input));
}
