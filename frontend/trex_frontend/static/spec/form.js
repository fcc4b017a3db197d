/** @import {Draft} from "./draft.js" */
import { button } from "../components/controls.js";
import { geometryDrawing } from "../components/geometry.js";
import { icon } from "../components/icons.js";
import { pathDrawing, shiftsPlot } from "../components/path.js";
import { notice } from "../components/states.js";
import { fill, h, refill } from "../lib/dom.js";
import * as format from "../lib/format.js";
import { isWithin } from "../lib/paths.js";
import { field } from "./field.js";
import { fixText, leads, sentence } from "./findings.js";
import { fieldLabel, helpText, methodLabel, settingText } from "./labels.js";
import { fieldsOf, methods, sectionNames } from "./schema.js";

const ORDER = ["geometry", "volume", "views", "preprocess", "input", "method"];

/**
 * Every field of the spec. Warnings and what is missing come first, and sections open when they have an error.
 * @param {Draft} draft
 * @param {() => void} addFiles
 */
export function specForm(draft, addFiles) {
  const general = h("div", { class: "stack findings", "aria-live": "polite" });
  const asked = h("div");
  const needed = h("section", { class: "needed", hidden: true }, h("h2", {}, "The files do not say"), asked);
  const sections = [...new Set([...ORDER, ...sectionNames()])].map((name) => section(draft, name));
  const element = h(
    "div",
    { class: "spec-form" },
    general,
    needed,
    sections.map((one) => one.element),
  );

  function update() {
    const fields = sections.flatMap((one) => one.update());
    for (const row of fields) {
      // A field stays here once it is filled in, so that it does not move from under the user's hands.
      const missing = draft.findings.some(
        ({ code, field }) => code === "missing" && isWithin(field, row.path),
      );
      // A beam that is only assumed decides what else is missing, so it is asked too.
      const assumed = row.path === "geometry.beam" && draft.origin(row.path)?.source === "guess";
      if ((missing || assumed) && row.element.parentNode !== asked && !isWithin(row.path, "method")) {
        asked[assumed ? "prepend" : "append"](row.element);
      }
    }
    needed.hidden = !asked.children.length;
    const leading = draft.findings.filter(
      (one) => leads(one) || !fields.some(({ path }) => isWithin(one.field, path)),
    );
    refill(general, leading, () => leading.map((one) => notice(one.level, sentence(one), remedies(one))));
  }

  /** @param {import("../api/types.js").Finding} finding */
  function remedies(finding) {
    const { code, field, fix } = finding;
    const row = [...element.querySelectorAll(".field")].find((one) =>
      isWithin(field, one.getAttribute("data-path") ?? ""),
    );
    if (!field || !row) return null;
    return h(
      "div",
      { class: "actions" },
      fix != null && button(fixText(finding), () => draft.set(field, fix)),
      code === "bad_file"
        ? button("Replace it…", addFiles)
        : button(
            `Go to “${fieldLabel(field)}”`,
            () => reveal(row.querySelector("input, select, textarea") ?? row),
            { class: "link" },
          ),
    );
  }

  function showFirstError() {
    const leader = general.querySelector(".error");
    reveal(leader ?? element.querySelector("[aria-invalid=true]:not([hidden] *)") ?? general);
  }

  /** @param {Element} target */
  function reveal(target) {
    target.closest("details")?.setAttribute("open", "");
    target.scrollIntoView({ block: "center" });
    if (target instanceof HTMLElement) target.focus();
  }

  draft.subscribe(update);
  update();
  return { element, showFirstError };
}

/**
 * @param {Draft} draft
 * @param {string} name
 */
function section(draft, name) {
  const gist = h("span", { class: "gist" });
  const lead = h("div");
  const rows = h("div");
  const summary = h("summary", {}, icon("chevron"), h("h2", {}, fieldLabel(name)), gist);
  const element = h("details", { class: "section", "data-section": name }, summary, lead, rows);
  if (name === "geometry") {
    element.open = true;
    element.classList.add("brief");
    const more = button(
      "Show all, with help",
      () => {
        more.textContent = element.classList.toggle("brief") ? "Show all, with help" : "Show less";
      },
      { class: "link" },
    );
    element.append(more);
  }
  const picker = name === "method" ? methodPicker(draft) : null;
  if (picker) lead.append(picker.element);
  /** @type {ReturnType<typeof field>[]} */
  let fields = [];
  let builtFor = "";
  let warned = "";

  function update() {
    const kind = picker ? draft.method.name : name;
    if (kind !== builtFor) {
      builtFor = kind;
      fields = fieldsOf(name, kind).map(([path, node]) => field(draft, path, node));
      fill(
        rows,
        fields.map((row) => row.element),
      );
    }
    for (const row of fields) row.update();
    picker?.update();
    if (name === "geometry") {
      const { known } = draft;
      refill(lead, [known?.spec, known?.shape], () => [
        known?.path ? pathDrawing(known.path) : geometryDrawing(known),
        shiftsPlot(known?.spec),
      ]);
    }
    const warnings = draft.findings.filter(
      ({ level, code, field }) => level !== "info" && code !== "missing" && isWithin(field, name),
    );
    const codes = warnings
      .filter((one) => !leads(one))
      .map(({ code }) => code)
      .join();
    if (codes && codes !== warned) element.open = true;
    warned = codes;
    fill(
      gist,
      warnings.length > 0 && icon("warning"),
      gistOf(
        draft,
        name,
        fields.map(({ path }) => path),
      ),
    );
    return fields;
  }

  return { element, update };
}

/**
 * What a closed section says of itself.
 * @param {Draft} draft
 * @param {string} name
 * @param {string[]} paths
 */
function gistOf(draft, name, paths) {
  if (name === "method") return methodLabel(draft.method.name);
  const headline = { geometry: "geometry.beam", volume: "volume.shape", input: "input.kind" }[name];
  const guessed = paths.filter((path) => draft.origin(path)?.source === "guess").length;
  const set = paths.filter(
    (path) => draft.get(path) !== undefined || draft.origin(path)?.source === "spec",
  ).length;
  const parts = [
    headline && settingText(headline, draft.resolved(headline)),
    guessed && `${guessed} guessed`,
    set && `${set} set`,
  ];
  return format.capitalised(parts.filter(Boolean).join(" · ") || (name === "views" ? "all" : "defaults"));
}

/** @param {Draft} draft */
function methodPicker(draft) {
  const models = methods();
  const select = h(
    "select",
    { "aria-label": "Method", onchange: () => draft.set("method", { name: select.value }) },
    [...models.keys()].map((name) => h("option", { value: name }, methodLabel(name))),
  );
  const help = h("p", { class: "field-help" });
  return {
    element: h("div", { class: "field" }, h("span", { class: "field-name" }, "Method"), select, help),
    update() {
      select.value = draft.method.name;
      help.textContent = helpText(models.get(select.value)?.description);
    },
  };
}
