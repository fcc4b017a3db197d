// Plain names for the spec's fields and values. Whatever is not listed is named after its key.

import * as format from "../lib/format.js";
import { isObject } from "../lib/paths.js";

const FIELDS = new Map(
  Object.entries({
    input: "Reading the files",
    preprocess: "Corrections",
    method: "Method and parameters",
    "input.kind": "Values are",
    "input.axes": "Axis order",
    "input.data": "Projections",
    "input.flat": "Flat field",
    "input.dark": "Dark field",
    "input.angles": "Angle list",
    output: "Downloads",
    "output.range": "Grey range",
    "output.water_per_mm": "Water, in 1/mm",
    "input.skip_files": "Files to skip",
    "input.raw": "Headerless files",
    "preprocess.air_counts": "Counts in air",
    "preprocess.sample_diameter_mm": "Sample diameter",
    "geometry.angles_deg": "Angles",
    "geometry.heights_mm": "Heights of stacked parts",
    "geometry.pixel_height_mm": "Pixel height",
    "method.chosen": "Chosen by the search",
    "input.unsigned": "Read as unsigned",
    "preprocess.clean_fields": "Clean flats and darks",
    "preprocess.level_air": "Level the air",
    "preprocess.phase": "Phase retrieval",
    "preprocess.bin": "Binning",
    "geometry.pixel_mm": "Detector pixel",
    "geometry.source_origin_mm": "Source to axis",
    "geometry.source_detector_mm": "Source to detector",
    "geometry.center_px": "Rotation centre",
    "geometry.center_row_px": "Central row",
    "geometry.tilt_deg": "Detector roll",
    "geometry.slant_deg": "Detector slant",
    "geometry.detector": "Detector shape",
    "geometry.helix_mm_per_turn": "Helix rise per turn",
    "geometry.lamino_deg": "Laminography angle",
    "geometry.shifts_px": "View shifts",
    "geometry.vectors_mm": "Per-view vectors",
    "geometry.matrices": "Projection matrices",
    "volume.shape": "Grid",
    "volume.voxel_mm": "Voxel size",
    "volume.center_mm": "Grid centre",
    "volume.extend": "Extend the grid",
    "views.start": "First view",
    "views.stop": "Stop before view",
    "views.step": "View step",
    "method.name": "Method",
  }),
);

/** @type {Record<string, string>} For the parts of a field, which have little room. */
export const PART_LABELS = { energy_kev: "keV", distance_mm: "distance", delta_beta: "δ/β" };

const METHODS = new Map(
  Object.entries({ auto: "Automatic", trex: "TRex", "os-mom": "OS with momentum", bicav: "BICAV" }),
);

/** @param {string} path */
export function fieldLabel(path) {
  const key = path.slice(path.lastIndexOf(".") + 1);
  return FIELDS.get(path) ?? format.capitalised(key.replace(/_(mm|deg|px)$/, "").replaceAll("_", " "));
}

/** @type {Map<string, string>} Each field's path, under the names by which messages call it. */
const known = new Map();

/** @param {import("../lib/paths.js").Json} schema The spec's. */
export function learnFields({ properties = {}, $defs }) {
  for (const [section, node] of Object.entries(properties)) {
    for (const { $ref } of node.oneOf ?? node.anyOf ?? [node]) {
      for (const key of Object.keys($defs[$ref?.split("/").pop()]?.properties ?? {})) {
        known.set(`${section}.${key}`, `${section}.${key}`);
        if (key.includes("_")) known.set(key, `${section}.${key}`);
      }
    }
  }
}

/**
 * A message of the service, which scripts get too, with labels for fields and no advice for a terminal.
 * @param {string} message
 */
export const inPlainWords = (message) =>
  message
    .replace(/ \(--[a-z-]+\)/g, "")
    .replace(/; [^;]*`trex [^;]*$/, "; tell your admin")
    .replace(/(?<![\w./-])`?([a-z]+[._][a-z_]+)`?(?![\w/-]|\.\w)/g, (word, name) => {
      const path = known.get(name);
      return path ? `“${fieldLabel(path)}”` : word;
    })
    .replaceAll("line_integrals", "line integrals")
    .replace(/ in the spec\b/g, "");

/** @param {string} path */
export const fieldUnit = (path) => /_(mm|deg|px)(_per_turn|\.|$)/.exec(path)?.[1].replace("deg", "°") ?? "";

/** @param {string} name */
export const methodLabel = (name) => METHODS.get(name) ?? name.toUpperCase();

/**
 * A value in a few words, without its unit.
 * @param {unknown} value
 * @returns {string}
 */
export function valueText(value) {
  if (value === null || value === undefined) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number") return format.number(value, 7);
  if (isObject(value)) {
    const known = Object.entries(value).filter(([, part]) => part !== null);
    return known.map(([key, part]) => `${key.replaceAll("_", " ")} ${valueText(part)}`).join(", ");
  }
  if (!Array.isArray(value)) return String(value);
  if (Array.isArray(value[0])) return format.count(value.length, "view");
  if (value.length <= 4) return value.map(valueText).join(", ");
  return `${value.length} values, ${format.number(value[0])} to ${format.number(value[value.length - 1])}`;
}

/**
 * @param {string} path
 * @param {unknown} value
 */
export function settingText(path, value) {
  if (path === "method.name") return methodLabel(String(value));
  if (path === "volume.shape" && Array.isArray(value)) return format.shape(value);
  const unit = fieldUnit(path);
  const text = valueText(value).replace("line_integrals", "line integrals");
  return unit && /\d$/.test(text) ? `${text}${unit === "°" ? "" : " "}${unit}` : text;
}

/**
 * Help from the schema, without the marks that set code apart.
 * @param {string} [description]
 */
export const helpText = (description = "") => inPlainWords(description).replaceAll("`", "");
