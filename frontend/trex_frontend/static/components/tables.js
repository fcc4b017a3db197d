/** @import {Child} from "../lib/dom.js" */
import { h } from "../lib/dom.js";

/**
 * Names and values. Rows without a value are left out.
 * @param {Child[][]} rows
 */
export const facts = (rows) =>
  h(
    "dl",
    { class: "facts" },
    rows
      .filter(([, value]) => value)
      .map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} name
 * @property {(row: Row) => Child} cell
 * @property {string} [class] `wide` takes the spare room, `optional` hides on a phone, `bare` has no heading.
 */

/**
 * @template Row
 * @param {Column<Row>[]} columns
 * @param {Row[]} rows
 */
export function table(columns, rows) {
  const headings = columns.map((column) =>
    h("th", { scope: "col", class: column.class }, h("span", {}, column.name)),
  );
  const cells = (/** @type {Row} */ row) =>
    columns.map((column) => h("td", { class: column.class }, column.cell(row)));
  return h(
    "div",
    { class: "table" },
    h(
      "table",
      {},
      h("thead", {}, h("tr", {}, headings)),
      h(
        "tbody",
        {},
        rows.map((row) => h("tr", {}, cells(row))),
      ),
    ),
  );
}
