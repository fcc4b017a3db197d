/** @import {Draft} from "../../spec/draft.js" */
import { requestImage } from "../../api/http.js";
import { button, segmented } from "../../components/controls.js";
import { loading, placeholder } from "../../components/states.js";
import { fill, h } from "../../lib/dom.js";
import * as format from "../../lib/format.js";
import { anglesInUse } from "../../spec/scanner.js";
import { centredGrid, positionOf } from "../../viewer/images.js";
import { Pane } from "../../viewer/pane.js";
import { localSource, remoteSource } from "../../viewer/sources.js";
import { Stage } from "../../viewer/stage.js";
import { View } from "../../viewer/view.js";
import { centreTrials } from "./centre.js";
import { correctionTrials } from "./corrections.js";
import { picking } from "./picking.js";

/**
 * A stack of images that the service makes from a scan.
 * @typedef {object} Stack
 * @property {object} inputs All that the images depend on.
 * @property {number} depth
 * @property {(index: number) => object} request
 * @property {import("../../viewer/pane.js").PaneOptions} options
 * @property {string[]} axisNames
 * @property {number} [start] The index to go to.
 */

/** @typedef {"projection" | "sinogram" | "center" | "corrections"} Kind */

/**
 * The scan's projections and sinograms, and trial slices for the rotation centre and the corrections.
 * @param {Draft} draft
 */
export function scanImages(draft) {
  const view = new View();
  const stage = new Stage(view);
  const pane = new Pane(view, { title: "Scan" });
  const after = new Pane(view, { title: "After" });
  const trials = centreTrials(draft, pane, update);
  const corrections = correctionTrials(draft, update);
  /** @type {Kind | undefined} */
  let kind;
  let wanted = "";
  let framed = "";
  /** @type {[Kind, string][]} */
  const kinds = [
    ["projection", "Projections"],
    ["sinogram", "Sinogram"],
    ["center", "Centre"],
    ["corrections", "Corrections"],
  ];
  const tabs = segmented("Image", kinds, (picked) => {
    kind = picked;
    wanted = "";
    // The centre's controls must never read the slider of another stack.
    pane.say(loading("Loading…"));
    trials.recentre();
    stage.arrange(
      kind === "corrections" ? [pane, after] : [pane],
      kind === "corrections" ? "grid" : "single",
    );
    update();
  });
  const isSlice = () => kind === "center" || kind === "corrections";
  fill(
    stage.controls,
    h(
      "div",
      { class: "actions" },
      tabs.element,
      picking(draft, pane, () => kind, isSlice, trials.trialRow),
    ),
  );
  stage.body.after(trials.element, corrections.element);
  fill(pane.heading, "Before");
  stage.arrange([pane]);
  pane.say(loading("Reading the scan…"));

  /** @param {Stack} stack @param {string} key */
  async function showAfter(stack, key) {
    after.say(loading("Reconstructing a trial slice…"));
    const json = stack.request(0);
    try {
      const image = await requestImage("POST", `scans/${draft.scan.id}/image`, {
        json,
        signal: draft.signal,
      });
      if (key === wanted) after.show(localSource(view.frame, [image]));
    } catch (error) {
      if (key === wanted)
        after.say(placeholder("error", "No image", format.capitalised(/** @type {Error} */ (error).message)));
    }
  }

  /** @param {Stack} stack @param {Stack} [second] */
  async function show(stack, second) {
    const key = JSON.stringify([kind, stack.inputs, second?.inputs, stack.depth, draft.filesEdition]);
    if (key === wanted) return;
    wanted = key;
    const fetchImage = (/** @type {number} */ index) =>
      requestImage("POST", `scans/${draft.scan.id}/image`, {
        json: stack.request(index),
        signal: draft.signal,
      });
    const sameKind = framed.startsWith(`${kind},${stack.depth},`);
    const start =
      stack.start ?? (sameKind && pane.source ? pane.index : kind === "projection" ? 0 : stack.depth >> 1);
    after.say();
    pane.say(loading(isSlice() ? "Reconstructing a trial slice…" : "Loading…"));
    try {
      const first = await fetchImage(start);
      if (key !== wanted) return;
      const grid = centredGrid([stack.depth, first.height * first.step, first.width * first.step]);
      const frame = [kind, grid.shape].join();
      if (frame !== framed) view.reset(grid);
      framed = frame;
      view.set({ cursor: view.cursor.with(0, positionOf(grid, 0, start)) });
      stage.axisNames = stack.axisNames;
      pane.options = stack.options;
      pane.show(
        remoteSource(grid, (_, index) => (index === start ? Promise.resolve(first) : fetchImage(index))),
      );
      stage.autoWindow();
      markAxis();
      if (second) await showAfter(second, key);
    } catch (error) {
      if (key !== wanted) return;
      wanted = "";
      pane.say(
        placeholder(
          "error",
          "No image",
          format.capitalised(/** @type {Error} */ (error).message),
          button("Try again", update),
        ),
      );
    }
  }

  function markAxis() {
    const center = draft.resolved("geometry.center_px");
    const grid = pane.source?.grid;
    pane.guide = grid && !isSlice() && typeof center === "number" ? positionOf(grid, 2, center) : null;
    view.notify();
  }

  /** @param {string} title @param {string} text */
  function explain(title, text) {
    wanted = "";
    pane.say(placeholder("info", title, text));
  }

  function update() {
    // The raw images need not wait for the report, which is slow while it finds the centre.
    const shape = draft.known?.shape ?? draft.scan.shape;
    // A detector of a few rows has projections too thin to read.
    if (shape) kind ??= shape.length === 3 && shape[1] >= 16 ? "projection" : "sinogram";
    if (kind) tabs.select(kind);
    trials.element.hidden = kind !== "center" || draft.errors.length > 0;
    corrections.element.hidden = kind !== "corrections" || draft.errors.length > 0;
    if (draft.stale && (!shape || isSlice())) return;
    if (!shape) return explain("Nothing to show yet", "The images appear once the files can be read.");
    if (!isSlice()) show(rawStack(draft, kind ?? "sinogram", shape));
    else if (draft.errors.length)
      explain("The geometry comes first", "Trial slices appear once the marked settings are settled.");
    else if (kind === "center") show(trials.stack());
    else {
      const [before, second] = corrections.stacks(trials.trialRow());
      show(before, second);
    }
    markAxis();
  }

  draft.subscribe(update);
  update();
  return stage.element;
}

/**
 * @param {Draft} draft
 * @param {Kind} kind
 * @param {number[]} shape
 * @returns {Stack}
 */
function rawStack(draft, kind, shape) {
  const spec = { input: draft.spec.input };
  const rows = shape.length === 3 ? shape[1] : 1;
  const common = { inputs: spec, request: (/** @type {number} */ index) => ({ spec, kind, index }) };
  if (kind === "sinogram") {
    const options = {
      title: "Sinogram",
      step: "row",
      stretch: true,
      describe: (/** @type {number} */ row) => `row ${row}`,
    };
    return { ...common, depth: rows, axisNames: ["", "view", "column"], options };
  }
  /** @param {number} index */
  function describe(index) {
    const angle = anglesInUse({ geometry: draft.known?.spec?.geometry }, shape[0])?.[index];
    return `view ${index}${angle === undefined ? "" : ` · ${format.number(angle)}°`}`;
  }
  const options = { title: "Projection", step: "view", stretch: rows < 16, describe };
  return { ...common, depth: shape[0], axisNames: ["", "row", "column"], options };
}
