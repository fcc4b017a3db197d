// The service's findings, in order and in words.

/** @import {Finding} from "../api/types.js" */
import { capitalised } from "../lib/format.js";
import { fieldLabel, inPlainWords, settingText } from "./labels.js";

/** Warnings of a wrong image, the worst first. The others are of blemishes and assumptions. */
const GRAVE = [
  ...["stopped", "inverted", "wrong_arc", "helix", "wrong_distances", "direction", "unexplained", "radians"],
  ...["volume_off_field", "center", "center_unsure", "makers_center", "jitter", "saturated", "last_view"],
];

/** @param {Finding} finding */
const rank = ({ level, code }) =>
  100 * ["error", "warning", "info"].indexOf(level) + (GRAVE.includes(code) ? GRAVE.indexOf(code) : 99);

/** @param {Finding[]} findings */
export const gravestFirst = (findings) => findings.toSorted((a, b) => rank(a) - rank(b));

/**
 * Whether it belongs above the form, and not beside the field that is being filled in.
 * @param {Finding} finding
 */
export const leads = ({ level, code, fix }) =>
  level === "warning" ? code !== "beam_assumed" : level === "error" && fix != null;

/**
 * The service words a finding to follow its field's name.
 * @param {Pick<Finding, "field" | "message">} finding
 * @returns {string}
 */
export function sentence({ field, message }) {
  const [, named, rest] = /^([a-z]+\.[a-z_]+): (.*)$/s.exec(message) ?? [];
  if (!field && named && inPlainWords(named) !== named) return sentence({ field: named, message: rest });
  const [label, text] = [field?.includes(".") && fieldLabel(field), inPlainWords(message)];
  return label && /^(is|are|should|must|has|gives|puts|leaves)\b/.test(text)
    ? `${label === "Angles" ? "The angle list" : label} ${text}`
    : capitalised(text);
}

/** @param {Finding} finding It has a fix. */
export function fixText({ code, field, fix }) {
  if (code === "bad_file") return "Skip it";
  if (fix === true) return fieldLabel(field ?? "");
  return `Set ${fieldLabel(field ?? "").toLowerCase()} to ${settingText(field ?? "", fix)}`;
}
