/** @import {Finding, Order, Report, Scan, Spec} from "../api/types.js" */
import { request } from "../api/http.js";
import { isUnfitReference } from "../api/jobs.js";
import { getPath, isWithin, withPath } from "../lib/paths.js";
import { recall, remember } from "../lib/storage.js";
import { Observable } from "../lib/tasks.js";
import { gravestFirst } from "./findings.js";
import { CHOSEN } from "./schema.js";

/** @type {Finding} */
const NO_SNR = {
  level: "warning",
  code: "no_snr",
  field: null,
  message: "The reference does not fit this grid, so there will be no SNR.",
};

/** The settings that a user is preparing for a scan, with the service's report on them. */
export class Draft extends Observable {
  /** @type {Report | null} */
  report = null;
  /** @type {Report | null} The last report that got as far as reading the files. */
  known = null;
  /** @type {Map<string, string>} Fields whose text is not a value yet, and why. */
  mistyped = new Map();
  /** Rises when the whole spec is replaced. */
  edition = 0;
  /** Rises when the scan's files change. */
  filesEdition = 0;
  /** @type {Spec | null} The spec that `report` describes. */
  #checked = null;
  /** @type {Promise<void> | null} */
  #checking = null;

  /**
   * @param {Scan} scan
   * @param {AbortSignal} signal
   */
  constructor(scan, signal) {
    super();
    this.scan = scan;
    this.signal = signal;
    /** @type {Spec} Laid over the spec that came with the scan. */
    this.spec = recall(`draft.${scan.id}`) ?? {};
  }

  /** @returns {Spec} */
  get method() {
    return { name: "auto", ...(this.spec.method ?? this.scan.spec.method) };
  }

  /** @returns {Order} */
  get order() {
    const use_reference = !this.report?.findings.includes(NO_SNR);
    return { scan_id: this.scan.id, spec: this.spec, use_reference };
  }

  get stale() {
    return this.#checked !== this.spec;
  }

  /** @returns {Finding[]} */
  get findings() {
    const typing = [...this.mistyped].map(([field, message]) => ({
      level: "error",
      code: "typing",
      field,
      message,
    }));
    const reported = this.report?.findings.filter(({ field }) => !this.mistyped.has(field ?? "")) ?? [];
    return gravestFirst([.../** @type {Finding[]} */ (typing), ...reported]);
  }

  get errors() {
    return this.findings.filter(({ level }) => level === "error");
  }

  /**
   * What the user has set.
   * @param {string} path
   */
  get(path) {
    return getPath(isWithin(path, "method") ? { method: this.method } : this.spec, path);
  }

  /**
   * What will be used, as far as it is known.
   * @param {string} path
   */
  resolved(path) {
    if (isWithin(path, "method")) return this.get(path);
    return getPath(this.known?.spec, path) ?? this.origin(path)?.value ?? getPath(this.scan.spec, path);
  }

  /** @param {string} path */
  origin(path) {
    return this.known?.values.find(({ field }) => field === path);
  }

  /**
   * @param {string} path
   * @param {unknown} value Undefined leaves the field to the files and defaults.
   */
  set(path, value) {
    for (const field of this.mistyped.keys()) if (isWithin(field, path)) this.mistyped.delete(field);
    const method = withPath(this.method, CHOSEN, undefined);
    this.#store(withPath(isWithin(path, "method") ? { ...this.spec, method } : this.spec, path, value));
  }

  /**
   * @param {string} path
   * @param {string} message
   */
  refuse(path, message) {
    this.mistyped.set(path, message);
    this.notify();
  }

  /** @param {Spec} spec */
  replace(spec) {
    this.mistyped.clear();
    this.edition += 1;
    this.#store(spec);
  }

  /** @param {Spec} spec */
  #store(spec) {
    if (JSON.stringify(spec) !== JSON.stringify(this.spec)) this.spec = spec;
    remember(`draft.${this.scan.id}`, Object.keys(spec).length ? spec : null);
    this.notify();
    this.check();
  }

  /**
   * Take in a change to the scan's files.
   * @param {Scan} scan
   */
  reread(scan) {
    Object.assign(this.scan, scan);
    this.filesEdition += 1;
    this.spec = { ...this.spec };
    this.notify();
    this.check();
  }

  /** Resolves once the report describes the present spec. */
  async check() {
    // A check that broke down says nothing of the spec, so it is made again.
    if (this.report?.findings[0]?.code === "unchecked") this.#checked = null;
    while (this.stale && !this.signal.aborted) {
      this.#checking ??= this.#inspect();
      await this.#checking;
    }
  }

  async #inspect() {
    const { spec, signal } = this;
    /** @type {(use_reference: boolean) => Promise<Report>} */
    const ask = (use_reference) =>
      request("POST", `scans/${this.scan.id}/inspect`, {
        json: { spec, use_reference },
        signal,
        repeatable: true,
      }).catch(({ message }) => ({
        values: [],
        findings: [{ level: "error", code: "unchecked", field: null, message }],
      }));
    let report = await ask(true);
    if (report.findings.some(isUnfitReference)) {
      report = await ask(false);
      report.findings.push(NO_SNR);
    }
    this.#checking = null;
    if (spec !== this.spec || signal.aborted) return;
    this.#checked = spec;
    this.report = report;
    if (report.values.length || !this.known) this.known = report;
    this.notify();
  }
}
