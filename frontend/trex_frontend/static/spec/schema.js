// Reads the spec's JSON Schema, from which the form is built.

/** @import {Json} from "../lib/paths.js" */
import { connection } from "../api/http.js";

/** Filled in by the automatic method's search. It holds only for the very same scan and grid. */
export const CHOSEN = "chosen";

/**
 * The forms that a value may take, without null.
 * @param {Json} node
 * @returns {Json[]}
 */
export function alternatives(node) {
  if (node.$ref) return alternatives(connection.about.spec_schema.$defs[node.$ref.split("/").pop()]);
  const members = node.anyOf ?? node.oneOf;
  if (members) return members.flatMap(alternatives);
  return node.type === "null" ? [] : [node];
}

/** Parts of a spec that a run fills in, and that nobody edits. */
export const RECORDED = ["cuts", "version"];

export const sectionNames = () =>
  Object.keys(connection.about.spec_schema.properties).filter((name) => !RECORDED.includes(name));

/**
 * The model of each method, by name.
 * @returns {Map<string, Json>}
 */
export function methods() {
  const models = alternatives(connection.about.spec_schema.properties.method);
  return new Map(models.map((model) => [model.properties.name.const, model]));
}

/**
 * The paths and schemas of a section's fields.
 * @param {string} section
 * @param {string} method The name of the method whose fields the `method` section has.
 * @returns {[string, Json][]}
 */
export function fieldsOf(section, method) {
  const model =
    section === "method"
      ? methods().get(method)
      : alternatives(connection.about.spec_schema.properties[section])[0];
  // What sets a method apart comes before what it shares with others.
  const models = section === "method" ? [...methods().values()] : [];
  const rank = (/** @type {string} */ key) =>
    key === "sweeps" ? 0 : models.filter(({ properties }) => key in properties).length;
  return Object.entries(model?.properties ?? {})
    .filter(([key]) => key !== "name" && key !== CHOSEN)
    .sort(([a], [b]) => rank(a) - rank(b))
    .map(([key, node]) => [`${section}.${key}`, node]);
}

/**
 * Whether a field takes a plain number.
 * @param {Json} node
 */
export const numericType = (node) =>
  alternatives(node).find(({ type }) => type === "number" || type === "integer")?.type;

/**
 * Each setting of a spec as a section and field.
 * @param {Json} spec
 * @returns {[string, unknown][]}
 */
export const settingsOf = (spec) =>
  Object.entries(spec).flatMap(([section, fields]) =>
    Object.entries(RECORDED.includes(section) ? {} : (fields ?? {}))
      .filter(([, value]) => value !== null)
      .map(([key, value]) => /** @type {[string, unknown]} */ ([`${section}.${key}`, value])),
  );
