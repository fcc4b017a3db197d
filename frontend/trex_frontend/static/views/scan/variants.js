// Several jobs on one scan, to be compared.

/** @import {Spec} from "../../api/types.js" */
/** @import {Draft} from "../../spec/draft.js" */
import { submitVariant } from "../../api/jobs.js";
import { labelled } from "../../components/controls.js";
import { formDialog } from "../../components/dialog.js";
import { navigate } from "../../components/page.js";
import { toast } from "../../components/toast.js";
import { h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { parseNumber, spread } from "../../lib/numbers.js";
import { withPath } from "../../lib/paths.js";
import { fieldLabel, fieldUnit, helpText, methodLabel, valueText } from "../../spec/labels.js";
import { CHOSEN, fieldsOf, numericType } from "../../spec/schema.js";
import { MOST_COMPARED } from "../compare/index.js";

/**
 * @param {Draft} draft
 * @param {{label: string, spec: Spec}[]} runs
 */
export async function runVariants({ scan }, runs) {
  const ids = [];
  for (const { label, spec } of runs) {
    try {
      ids.push((await submitVariant(scan.id, spec, `${scan.name} · ${label}`)).id);
    } catch (error) {
      const message = `${label} was refused. ${/** @type {Error} */ (error).message}`;
      if (!ids.length) throw new Error(message);
      toast(message, "error");
    }
  }
  navigate(`compare?jobs=${ids.join(",")}`);
}

/**
 * @param {Draft} draft
 * @param {number} start
 */
export async function runOneSlice({ scan, spec, method }, start) {
  const name = `${scan.name} · ${methodLabel(method.name)}, slice ${start}`;
  navigate(
    `jobs/${(await submitVariant(scan.id, withPath(spec, "volume.slices", { start, stop: start + 1 }), name)).id}`,
  );
}

/** @param {Draft} draft */
export function rangeDialog(draft) {
  const sections = ["method", "geometry", "views", "preprocess"].map((name) => ({
    name,
    fields: fieldsOf(name, draft.method.name).filter(([, node]) => numericType(node)),
  }));
  const nodes = new Map(sections.flatMap(({ fields }) => fields));
  const groups = sections.map(({ name, fields }) =>
    h(
      "optgroup",
      { label: name === "method" ? methodLabel(draft.method.name) : fieldLabel(name) },
      fields.map(([path]) => h("option", { value: path }, fieldLabel(path))),
    ),
  );
  const parameter = h("select", { onchange: suggest }, groups);
  const [first, last] = [h("input", { required: true }), h("input", { required: true })];
  const count = h("input", { type: "number", min: 2, max: MOST_COMPARED, value: 4, required: true });
  const ratios = h("input", { type: "checkbox" });
  const help = h("p", { class: "muted" });
  const preview = h("p", { role: "status" });

  function values() {
    const [from, to] = [first, last].map(({ value }) => parseNumber(value, fieldUnit(parameter.value)));
    if (ratios.checked && !(from * to > 0))
      throw new Error("Equal ratios need both ends on one side of zero.");
    const all = spread(from, to, Math.min(MOST_COMPARED, count.valueAsNumber), ratios.checked);
    const whole = numericType(nodes.get(parameter.value) ?? {}) === "integer";
    return [...new Set(all.map((value) => (whole ? Math.round(value) : Number(value.toPrecision(6)))))];
  }

  function showValues() {
    try {
      preview.textContent =
        first.value && last.value ? `Runs with ${values().map(valueText).join(", ")}` : "";
    } catch (error) {
      preview.textContent = /** @type {Error} */ (error).message;
    }
  }

  function suggest() {
    const path = parameter.value;
    const node = nodes.get(path) ?? {};
    const now = draft.resolved(path) ?? node.default;
    const scales = path.startsWith("method.") && now > 0;
    const reach = fieldUnit(path) === "mm" ? now * 0.03 : 1.5;
    const ends = scales
      ? [now / 2, now * 1.9]
      : numericType(node) === "integer"
        ? [now, now + 3]
        : [now - reach, now + reach];
    [first.value, last.value] = ends.map((end) => (typeof now === "number" ? format.number(end, 6) : ""));
    ratios.checked = scales;
    help.textContent = helpText(node.description);
    showValues();
  }

  function submit() {
    const path = parameter.value;
    const base = { ...draft.spec, method: withPath(draft.method, CHOSEN, undefined) };
    return runVariants(
      draft,
      values().map((value) => ({ label: `${fieldLabel(path)} ${value}`, spec: withPath(base, path, value) })),
    );
  }

  suggest();
  formDialog(
    { title: "Try a parameter over a range", action: "Run and compare", submit },
    labelled("Parameter", parameter),
    help,
    h(
      "div",
      { class: "stack", oninput: showValues },
      h("div", { class: "parts" }, labelled("From", first), labelled("To", last), labelled("Runs", count)),
      h("label", { class: "check" }, ratios, "Equal ratios, not equal steps"),
    ),
    preview,
  );
}
