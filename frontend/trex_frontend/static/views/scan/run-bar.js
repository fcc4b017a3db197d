/** @import {Draft} from "../../spec/draft.js" */
import { submitJob } from "../../api/jobs.js";
import { scriptActions } from "../../components/actions.js";
import { button, menu, segmented } from "../../components/controls.js";
import { icon } from "../../components/icons.js";
import { navigate } from "../../components/page.js";
import { h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { methodLabel } from "../../spec/labels.js";
import { alternatives, methods } from "../../spec/schema.js";
import { studyDialog } from "../job/questions.js";
import { rangeDialog, runOneSlice, runVariants } from "./variants.js";

/**
 * The Run button, with the automatic method's dials, the expected cost and the other ways to run.
 * @param {Draft} draft
 * @param {() => void} showFirstError
 */
export function runBar(draft, showFirstError) {
  /** @param {() => unknown} action Runs only once the settings have passed the check. */
  const checked = (action) => async () => {
    await draft.check();
    return draft.errors.length ? showFirstError() : action();
  };

  const jobName = () => `${draft.scan.name} · ${methodLabel(draft.method.name)}`;
  const run = async () => navigate(`jobs/${(await submitJob(draft.order, jobName())).id}`);

  function middleSlice() {
    const shape = draft.resolved("volume.shape");
    const slices = draft.resolved("volume.slices");
    const [start, stop] = [slices?.start ?? 0, slices?.stop ?? shape?.[0]];
    return shape?.length === 3 && stop - start > 1 ? (start + stop) >> 1 : null;
  }

  const compareMethods = () =>
    runVariants(
      draft,
      ["fbp", "sart", "trex"].map((name) => ({
        label: methodLabel(name),
        spec: { ...draft.spec, method: name === draft.method.name ? draft.method : { name } },
      })),
    );

  const oneSlice = button(
    "One slice first",
    checked(() => runOneSlice(draft, middleSlice() ?? 0)),
  );
  const others = menu(
    icon("more"),
    () => [
      button("Compare FBP, SART and TRex", checked(compareMethods)),
      button(
        "Try a parameter over a range…",
        checked(() => rangeDialog(draft)),
      ),
      button(
        "How few views do I need?",
        checked(() => studyDialog(draft.order, draft.scan.name)),
      ),
      ...scriptActions(draft.order),
    ],
    { class: "square", "aria-label": "Other ways to run", title: "Other ways to run" },
  );
  const dials = automaticDials(draft);
  const methodName = h("strong");
  const manual = h(
    "div",
    { class: "row" },
    h("span", {}, "Method: ", methodName),
    button("Use automatic", () => draft.set("method", { name: "auto" }), { class: "link" }),
  );
  const cost = h("p", { class: "cost", role: "status" });
  const warned = button("", showFirstError, { class: "link warned" });
  const start = button([icon("play"), "Run"], checked(run), { class: "primary grow" });

  function update() {
    dials.hidden = draft.method.name !== "auto";
    manual.hidden = !dials.hidden;
    methodName.textContent = methodLabel(draft.method.name);
    oneSlice.hidden = middleSlice() === null;
    const { errors, report, stale } = draft;
    const warnings = draft.findings.filter(({ level }) => level === "warning").length;
    warned.hidden = !warnings || errors.length > 0;
    warned.textContent = `${format.count(warnings, "warning")} above`;
    cost.classList.toggle("blocked", !stale && errors.length > 0);
    if (stale) cost.textContent = "Checking…";
    else if (errors.length) cost.textContent = `${format.count(errors.length, "thing")} to settle first`;
    else if (report?.estimate) {
      const { seconds, memory_bytes, result_bytes, slabs } = report.estimate;
      cost.textContent = `${format.capitalised(format.roughly(seconds))} · ${format.bytes(memory_bytes)} of memory · ${format.bytes(result_bytes)} result${slabs > 1 ? ` in ${slabs} slabs` : ""}`;
    }
  }

  draft.subscribe(update);
  update();
  return h(
    "div",
    { class: "run-bar" },
    warned,
    dials,
    manual,
    h("div", { class: "actions" }, start, oneSlice, others),
    cost,
  );
}

/** @param {Draft} draft */
function automaticDials(draft) {
  const { sharpness, effort } = methods().get("auto")?.properties ?? {};
  const taste = h("input", {
    type: "range",
    min: sharpness.minimum,
    max: sharpness.maximum,
    step: 0.5,
    "aria-label": "Smoother or sharper",
    onchange: () => draft.set("method.sharpness", taste.valueAsNumber),
  });
  const levels = alternatives(effort)[0].enum.map((/** @type {string} */ level) => [
    level,
    format.capitalised(level),
  ]);
  const efforts = segmented("Effort", levels, (level) => draft.set("method.effort", level));
  function update() {
    if (!taste.matches(":active")) taste.value = draft.method.sharpness ?? sharpness.default;
    efforts.select(draft.method.effort ?? effort.default);
  }
  draft.subscribe(update);
  update();
  const ends = h("div", { class: "row" }, h("small", {}, "Smoother"), h("small", {}, "Sharper"));
  return h("div", { class: "dials" }, h("div", { class: "taste" }, ends, taste), efforts.element);
}
