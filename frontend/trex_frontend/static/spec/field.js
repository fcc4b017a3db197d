/** @import {Finding} from "../api/types.js" */
/** @import {Json} from "../lib/paths.js" */
/** @import {Draft} from "./draft.js" */
import { button } from "../components/controls.js";
import { openDialog } from "../components/dialog.js";
import { icon } from "../components/icons.js";
import { notice } from "../components/states.js";
import { h, refill, uniqueId } from "../lib/dom.js";
import { capitalised, number } from "../lib/format.js";
import { TypingError } from "../lib/numbers.js";
import { getPath, isWithin } from "../lib/paths.js";
import { editorFor } from "./editors.js";
import { fixText, leads, sentence } from "./findings.js";
import { fieldLabel, helpText, inPlainWords } from "./labels.js";

const PAUSE_MILLISECONDS = 900;

/** @type {Record<string, string>} */
const SOURCES = { spec: "spec file", file: "from file", guess: "guessed", default: "default" };

/**
 * One row of the form: the label, the control, where the value comes from, and the findings that it mends.
 * @param {Draft} draft
 * @param {string} path
 * @param {Json} node
 */
export function field(draft, path, node) {
  const label = fieldLabel(path);
  const editor = editorFor(path, node);
  const source = h("span", { class: "field-source" });
  const notes = h("div", { class: "field-notes", id: uniqueId(), "aria-live": "polite" });
  const help = h("p", { class: "field-help", id: uniqueId() }, helpText(node.description));
  const name = h("span", { class: "field-name", title: help.textContent }, label);
  const element = h(
    "div",
    { class: "field", "data-path": path },
    h("div", { class: "field-label" }, name, source),
    editor.element,
    help,
    notes,
  );
  const controls = [...element.querySelectorAll("input:not([type=radio]), select, textarea")];
  for (const control of controls) control.setAttribute("aria-describedby", `${notes.id} ${help.id}`);
  /** @type {string | undefined} The value that the control holds, so that typing is never overwritten. */
  let held;
  let timer = 0;
  const stamp = (/** @type {unknown} */ value) => JSON.stringify([draft.edition, value]);

  /** @param {boolean} finished Half-typed text is not an error yet. */
  function commit(finished) {
    clearTimeout(timer);
    try {
      const value = editor.read();
      // Finished text is written back as it was understood, so that "50 µm" becomes 0.05.
      held = finished && value !== undefined ? undefined : stamp(value);
      draft.set(path, value);
    } catch (error) {
      if (!(error instanceof TypingError)) throw error;
      if (finished) draft.refuse(path, error.message);
    }
  }

  /** @param {unknown} value */
  function set(value) {
    held = undefined;
    draft.set(path, value);
  }

  element.addEventListener("change", () => commit(true));
  element.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => commit(false), PAUSE_MILLISECONDS);
  });

  function update() {
    const value = draft.get(path);
    if (stamp(value) !== held) editor.write(value);
    held = stamp(value);
    const findings = draft.findings.filter((finding) => isWithin(finding.field, path));
    const failed = findings.some(({ level }) => level === "error");
    const applies = draft.resolved(path) ?? node.default;
    // The report still holds a value that was just cleared.
    const outdated = draft.origin(path)?.source === "spec" && getPath(draft.scan.spec, path) === undefined;
    editor.suggest(outdated && value === undefined ? undefined : applies);
    const origin = value === undefined && !outdated ? draft.origin(path) : undefined;
    for (const control of controls) control.ariaInvalid = String(failed);
    element.classList.toggle("awaited", failed && findings.every(isPlainlyMissing));

    refill(source, [value !== undefined, origin], () => {
      if (origin)
        return h("span", { class: `chip ${origin.source}`, title: origin.detail }, SOURCES[origin.source]);
      const clear = { class: "chip set", "aria-label": `Set; clear ${label}`, title: "Clear this setting" };
      return value !== undefined && button(["set", icon("close")], () => set(undefined), clear);
    });
    const detail = origin?.source !== "spec" && !findings.length && origin?.detail;
    const answers = quickAnswers(draft, path, findings, set);
    refill(notes, [findings, origin], () => [
      detail ? h("p", { class: "field-detail" }, capitalised(inPlainWords(detail))) : null,
      findings
        .filter((finding) => !isPlainlyMissing(finding) && !leads(finding))
        .map((finding) => notice(finding.level, sentence(finding))),
      answers.length > 0 &&
        h(
          "div",
          { class: "actions" },
          answers.map(([text, answer]) => button(text, answer)),
        ),
    ]);
    /** Whether the row has something to say, as opposed to holding a default. */
    const notable =
      value !== undefined || findings.length > 0 || Boolean(origin && origin.source !== "default");
    element.classList.toggle("plain", !notable && !element.contains(document.activeElement));
  }

  return { path, element, update };
}

/**
 * The likely answers to a question about a field: what each button says, and what it does.
 * @param {Draft} draft
 * @param {string} path
 * @param {Finding[]} findings
 * @param {(value: unknown) => void} set
 * @returns {[string, () => void][]}
 */
function quickAnswers(draft, path, findings, set) {
  const fixes = findings.filter((one) => one.field === path && one.fix != null && !leads(one));
  if (fixes.length) return fixes.map((one) => [fixText(one), () => set(one.fix)]);
  const shape = draft.known?.shape;
  if (!shape || !findings.length || draft.get(path) !== undefined) return [];
  if (path === "geometry.angles_deg" && findings.some(({ code }) => code === "missing")) {
    return [180, 360].map((turn) => [
      `${shape[0]} views over ${turn}°`,
      () => askForTheEnd(turn, shape[0], set),
    ]);
  }
  if (path !== "geometry.beam" || draft.origin(path)?.source !== "guess") return [];
  return [
    ["Synchrotron", "parallel"],
    ["Lab scanner", shape.length === 3 ? "cone" : "fan"],
  ].map(([source, beam]) => [`${source}: ${beam}`, () => set(beam)]);
}

/**
 * @param {number} turn
 * @param {number} views
 * @param {(value: unknown) => void} set
 */
function askForTheEnd(turn, views, set) {
  /** @param {string} words @param {number} steps */
  const answer = (words, steps) =>
    button(`${words}, in steps of ${number(turn / steps)}°`, () => {
      set({ start: 0, step: turn / steps });
      dialog.close();
    });
  const dialog = openDialog(
    `Are both 0° and ${turn}° among the views?`,
    h("p", { class: "muted" }, "The scanner’s step is usually the rounder number."),
    answer("No, it stops a step short", views),
    answer("Yes, both ends", Math.max(1, views - 1)),
  );
}

/**
 * Whether a finding says no more than the empty field does.
 * @param {Finding} finding
 */
const isPlainlyMissing = ({ code, message }) =>
  code === "missing" && message.startsWith("is not in the files");
