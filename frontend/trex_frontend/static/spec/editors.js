// The control for one field, chosen from the field's schema.

/** @import {Json} from "../lib/paths.js" */
import { segmented } from "../components/controls.js";
import { h } from "../lib/dom.js";
import { parseInteger, parseList, parseNumber, parseTable, TypingError } from "../lib/numbers.js";
import { isObject } from "../lib/paths.js";
import { fieldLabel, fieldUnit, PART_LABELS, settingText, valueText } from "./labels.js";
import { alternatives } from "./schema.js";

/**
 * @typedef {object} Editor
 * @property {HTMLElement} element
 * @property {() => any} read Undefined when empty. Throws a TypingError when the text is not a value.
 * @property {(value: any) => void} write
 * @property {(value: any) => void} suggest Show what applies while the control is empty.
 */

/**
 * @param {string} path
 * @param {Json} node
 * @param {string} [label]
 * @returns {Editor}
 */
export function editorFor(path, node, label = fieldLabel(path)) {
  const forms = alternatives(node);
  const object = forms.find((form) => form.properties);
  const list = forms.find((form) => form.type === "array");
  if (object && list)
    return stepsOrList(
      objectEditor(path, object),
      textEditor(path, [list], `${label}, listed`, "Paste one value for each view", true),
      label,
    );
  if (list && alternatives(list.items)[0].type === "array") return tableEditor(forms.length > 1, label);
  if (object) return objectEditor(path, object);
  const choices = forms.map((form) => form.enum ?? (form.type === "boolean" ? [true, false] : form.const));
  if (choices.every((choice) => choice !== undefined)) return choiceEditor(path, choices.flat(), label);
  return textEditor(path, forms, label, /Left out: ([^.,]*)\.$/.exec(node.description)?.[1] ?? "");
}

/**
 * @param {string} path
 * @param {unknown[]} choices
 * @param {string} label
 * @returns {Editor}
 */
function choiceEditor(path, choices, label) {
  const unset = h("option", { value: "" });
  const options = choices.map((choice) => h("option", { value: String(choice) }, settingText(path, choice)));
  const element = h("select", { "aria-label": label }, unset, options);
  return {
    element,
    read: () => choices[element.selectedIndex - 1],
    write(value) {
      element.selectedIndex = choices.indexOf(value) + 1;
    },
    suggest(value) {
      const isSet = element.selectedIndex > 0;
      unset.textContent = isSet ? "(leave unset)" : settingText(path, value) || "–";
      // What applies already stands first, so its own entry says what choosing it would add.
      for (const [i, option] of options.entries()) {
        option.textContent =
          !isSet && choices[i] === value ? "(fix it as it is)" : settingText(path, choices[i]);
      }
    },
  };
}

/**
 * @param {string} text
 * @param {Json[]} forms
 * @param {string} unit
 */
function parse(text, forms, unit) {
  const word = forms
    .flatMap((form) => form.enum ?? form.const ?? [])
    .find((word) => word === text.toLowerCase());
  if (word) return word;
  const { type, items } = forms.find((form) => !form.enum && !form.const) ?? {};
  if (type === "integer") return parseInteger(text);
  if (type === "number") return parseNumber(text, unit);
  if (type !== "array") return text;
  const item = alternatives(items)[0].type;
  if (item === "string")
    return text
      .toLowerCase()
      .split(/[^\w-]+/)
      .filter(Boolean);
  return parseList(text, { integers: item === "integer", unit });
}

/**
 * @param {string} path
 * @param {Json[]} forms
 * @param {string} label
 * @param {string} hint Shown while no value is known.
 * @param {boolean} [long]
 * @returns {Editor}
 */
function textEditor(path, forms, label, hint, long = false) {
  const unit = fieldUnit(path);
  const input = h(long ? "textarea" : "input", {
    "aria-label": label,
    spellcheck: "false",
    autocomplete: "off",
  });
  const separator = long ? "\n" : path === "volume.shape" ? " × " : ", ";
  return {
    element: h("span", { class: "with-unit" }, input, unit && !long ? h("span", {}, unit) : null),
    read: () => (input.value.trim() ? parse(input.value.trim(), forms, unit) : undefined),
    write(value) {
      input.value = [value ?? []].flat().join(separator);
    },
    suggest(value) {
      const text = Array.isArray(value) && !long ? value.map(valueText).join(separator) : valueText(value);
      input.placeholder = text || hint;
    },
  };
}

/**
 * A line of numbers for each view.
 * @param {boolean} takesName Or the name of a file that holds them.
 * @param {string} label
 * @returns {Editor}
 */
function tableEditor(takesName, label) {
  const element = h("textarea", { "aria-label": label, spellcheck: "false", wrap: "off" });
  return {
    element,
    read() {
      const text = element.value.trim();
      if (takesName && /^[^\n]*\.[a-z]\w*$/i.test(text) && !/\de\d+$/i.test(text)) return text;
      return text ? parseTable(text) : undefined;
    },
    write(value) {
      element.value = Array.isArray(value) ? value.map((row) => row.join(" ")).join("\n") : (value ?? "");
    },
    suggest(value) {
      element.placeholder =
        valueText(value) || `Paste a line for each view${takesName ? ", or name a file of the scan" : ""}`;
    },
  };
}

/**
 * @param {string} path
 * @param {Json} model
 * @returns {Editor}
 */
function objectEditor(path, model) {
  const parts = Object.entries(model.properties).map(([key, node]) => ({
    key,
    node,
    editor: editorFor(`${path}.${key}`, node, `${fieldLabel(path)}: ${key}`),
  }));
  /** @type {Json | undefined} */
  let suggested;
  return {
    element: h(
      "div",
      { class: parts.length > 2 ? "parts many" : "parts" },
      parts.map(({ key, editor }) => h("label", {}, h("small", {}, PART_LABELS[key] ?? key), editor.element)),
    ),
    read() {
      if (parts.every(({ editor }) => editor.read() === undefined)) return undefined;
      // The object replaces the file's as a whole, so a part left empty keeps the value that it shows.
      const entries = parts.map(({ key, editor }) => [
        key,
        editor.read() ?? (model.required && suggested?.[key]),
      ]);
      const value = Object.fromEntries(entries.filter(([, part]) => part != null));
      const missing = model.required?.find((/** @type {string} */ key) => !(key in value));
      if (missing) throw new TypingError(`Give the ${PART_LABELS[missing] ?? missing} too.`);
      return value;
    },
    write(value) {
      for (const { key, editor } of parts) editor.write(value?.[key]);
    },
    suggest(value) {
      suggested = value;
      for (const { key, node, editor } of parts) editor.suggest(value?.[key] ?? node.default);
    },
  };
}

/**
 * @param {Editor} steps
 * @param {Editor} list
 * @param {string} label
 * @returns {Editor}
 */
function stepsOrList(steps, list, label) {
  let picked = false;
  const mode = segmented(
    `${label}: form`,
    [
      [steps, "Even steps"],
      [list, "List"],
    ],
    (editor) => {
      picked = true;
      use(editor);
    },
  );
  /** @param {Editor} editor */
  function use(editor) {
    mode.select(editor);
    steps.element.hidden = editor !== steps;
    list.element.hidden = editor !== list;
  }
  /** @param {unknown} value */
  const split = (value) => [isObject(value) ? value : undefined, Array.isArray(value) ? value : undefined];
  use(steps);
  return {
    element: h("div", { class: "either" }, mode.element, steps.element, list.element),
    read: () => (list.element.hidden ? steps : list).read(),
    write(value) {
      steps.write(split(value)[0]);
      list.write(split(value)[1]);
      picked = value !== undefined;
      if (picked) use(Array.isArray(value) ? list : steps);
    },
    suggest(value) {
      steps.suggest(split(value)[0]);
      list.suggest(split(value)[1]);
      if (!picked && value) use(Array.isArray(value) ? list : steps);
    },
  };
}
