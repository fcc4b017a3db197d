// Settings that go from one scan to another: their choices, and their facts only when asked for.

/** @import {Preset, Spec} from "../api/types.js" */
/** @import {Draft} from "./draft.js" */
import { connection, request } from "../api/http.js";
import { checkbox, labelled } from "../components/controls.js";
import { formDialog } from "../components/dialog.js";
import { facts } from "../components/tables.js";
import { toast } from "../components/toast.js";
import { fill, h } from "../lib/dom.js";
import { getPath, withPath } from "../lib/paths.js";
import { fieldLabel, settingText } from "./labels.js";
import { settingsOf } from "./schema.js";

const FACTS = new Map(
  Object.entries({
    center: "Rotation centre and alignment",
    angles: "Angles and path",
    distances: "Beam, distances and pixel",
    air: "Air level",
    grid: "Grid",
    files: "What was found in the files",
    chosen: "What the search chose",
  }),
);

/** @typedef {{spec: Spec, facts: Record<string, Spec>}} Split */

/** @param {Spec} spec @returns {Promise<Split>} */
const split = (spec) => request("POST", "specs/choices", { json: { spec } });

/** @param {Spec} spec @param {[string, unknown][]} settings */
const withSettings = (spec, settings) =>
  settings.reduce((all, [path, value]) => withPath(all, path, value), spec);

/** @param {Spec} spec */
export const settingsList = (spec) =>
  facts(settingsOf(spec).map(([path, value]) => [fieldLabel(path), settingText(path, value)]));

/** @returns {Promise<Preset[]>} */
export const listPresets = () => request("GET", "presets");

/** @param {Preset} preset */
export const presetName = ({ name, owner }) =>
  owner === connection.user?.name ? name : `${name} (${owner})`;

/**
 * A tick box for each kind of fact, none ticked.
 * @param {Split["facts"]} found
 * @param {() => void} onchange
 */
function factBoxes(found, onchange) {
  const boxes = Object.entries(found).map(([kind, settings]) => {
    const values = Object.entries(settings).map(([path, value]) => settingText(path, value));
    const label = [FACTS.get(kind) ?? kind, h("small", {}, ` ${values.slice(0, 4).join("; ")}`)];
    return { kind, settings, ...checkbox(label, { onchange }) };
  });
  const ticked = () => boxes.filter(({ input }) => input.checked);
  return {
    element:
      boxes.length > 0 &&
      h(
        "fieldset",
        {},
        h("legend", {}, "These belong to one scan. Tick what holds for others too."),
        boxes.map(({ element }) => element),
      ),
    kinds: () => ticked().map(({ kind }) => kind),
    settings: () => ticked().flatMap(({ settings }) => Object.entries(settings)),
  };
}

/**
 * Show what other settings would change, and take them if the user agrees.
 * @param {Draft} draft
 * @param {string} name
 * @param {Spec} spec
 * @param {boolean} [isPreset] Whatever facts a preset holds were asked for when it was saved.
 */
export async function offerSettings(draft, name, spec, isPreset = false) {
  const [theirs, ours] = await Promise.all([
    isPreset ? { spec, facts: {} } : split(spec),
    split(draft.spec).catch(() => ({ facts: { all: Object.fromEntries(settingsOf(draft.spec)) } })),
  ]);
  const own = Object.values(ours.facts)
    .flatMap(Object.entries)
    .filter(([path]) => !path.startsWith("method."));
  const boxes = factBoxes(theirs.facts, showChanges);
  const next = () => withSettings({}, [...own, ...settingsOf(theirs.spec), ...boxes.settings()]);
  const changes = h("div", { role: "status" });

  function showChanges() {
    const after = next();
    const paths = new Set([...settingsOf(after), ...settingsOf(draft.spec)].map(([path]) => path));
    const rows = [...paths].flatMap((path) => {
      const [was, will] = [draft.get(path) ?? draft.resolved(path), getPath(after, path)].map((value) =>
        settingText(path, value),
      );
      return was === will ? [] : [[fieldLabel(path), `${was || "unset"} → ${will || "unset"}`]];
    });
    fill(changes, h("h3", {}, rows.length ? "What will change" : "Nothing will change"), facts(rows));
  }

  showChanges();
  formDialog(
    { title: `Take the settings of ${name}?`, action: "Take them", submit: () => draft.replace(next()) },
    boxes.element,
    changes,
  );
}

/** @param {Spec} spec */
export async function savePresetDialog(spec) {
  const found = await split(spec);
  const name = h("input", { required: true, maxlength: 200 });
  const forLab = checkbox("Let the whole lab use it");
  const boxes = factBoxes(found.facts, showContent);
  const content = h("div");
  function showContent() {
    const held = withSettings(found.spec, boxes.settings());
    fill(
      content,
      h("h3", {}, settingsOf(held).length ? "It will hold" : "It will hold only the defaults"),
      settingsList(held),
    );
  }
  async function submit() {
    const json = { name: name.value.trim(), spec, keep: boxes.kinds(), for_lab: forLab.input.checked };
    toast(`Saved the preset ${(await request("POST", "presets", { json })).name}.`);
  }
  showContent();
  formDialog(
    { title: "Save as a preset", action: "Save", submit },
    labelled("Name", name),
    forLab.element,
    boxes.element,
    content,
  );
}
