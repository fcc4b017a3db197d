// The service's records, as far as the dashboard reads them.

/** @typedef {import("../lib/paths.js").Json} Spec */
/** @typedef {"queued" | "running" | "succeeded" | "failed" | "cancelled"} State */
/** @typedef {{field: string, value: unknown, source: string, detail: string}} Value */
/** @typedef {{level: "info" | "warning" | "error", code: string, message: string, field: string | null, fix?: unknown}} Finding */
/** @typedef {{memory_bytes: number, result_bytes: number, seconds: number, slabs: number}} Estimate */
/** @typedef {{id: string, files: {path: string, size: number, offset: number}[]}} Upload */
/** @typedef {{id: string, user: string, label: string, created_at: string, last_used_at: string | null}} Token */
/** @typedef {{name: string, admin: boolean, disabled: boolean, quota_bytes: number | null, used_bytes: number}} User */
/** @typedef {{name: string, path: string, folder: boolean, bytes: number | null, changed_at: string}} Entry */
/** @typedef {{host: string, device: string, memory_bytes: number, job_id: string | null, seen_at: string}} Worker */
/** @typedef {{disk: {total_bytes: number, free_bytes: number}, jobs: Record<State, number>, workers: Worker[]}} Status */

/**
 * @template Item
 * @typedef {{items: Item[], total: number}} Page
 */

/**
 * @typedef {object} About
 * @property {string} version
 * @property {{name: string, extension: string, description: string}[]} formats
 * @property {boolean} imports
 * @property {boolean} [exports]
 * @property {number | null} [expire_days]
 * @property {Spec} spec_schema
 */

/**
 * @typedef {object} Report
 * @property {number[] | null} shape
 * @property {string[]} files_used
 * @property {string[]} files_ignored
 * @property {Value[]} values
 * @property {Finding[]} findings
 * @property {Spec | null} spec
 * @property {Estimate | null} estimate
 * @property {Outline | null} [path]
 */

/** @typedef {{kind: string, sources: number[][], detector_centers: number[][], first_detector: number[][], volume: number[][]}} Outline */

/**
 * @typedef {object} Scan
 * @property {string} id
 * @property {string} name
 * @property {string} owner
 * @property {string} created_at
 * @property {number} bytes
 * @property {number} file_count
 * @property {boolean} has_reference
 * @property {number[] | null} shape
 * @property {Spec} spec
 */

/**
 * @typedef {object} Progress
 * @property {number} sweep
 * @property {number} fraction
 * @property {number} seconds
 * @property {number | null} seconds_left
 * @property {"search" | "solve"} stage
 * @property {number | null} residual
 * @property {number | null} snr_db
 * @property {number | null} holdout_db
 * @property {number | null} [slabs] Of a cut job.
 * @property {number | null} [slabs_done]
 */

/**
 * @typedef {object} JobSummary
 * @property {string} id
 * @property {string} name
 * @property {string | null} scan_id
 * @property {string} scan_name
 * @property {string} owner
 * @property {State} state
 * @property {string} method
 * @property {Spec | null} question
 * @property {string} created_at
 * @property {number | null} queue_position
 * @property {Progress | null} progress
 * @property {string | null} device
 * @property {number | null} snr_db
 * @property {string | null} error
 * @property {number} attempts
 * @property {string | null} batch_id
 * @property {boolean} pinned
 * @property {boolean} stops
 * @property {"wanted" | "done" | "failed" | null} export
 * @property {string | null} export_note
 * @property {number} bytes
 */

/** @typedef {{scan_id: string | null, spec: Spec, use_reference: boolean, question?: Spec | null}} Order What is asked of a job. */

/**
 * @typedef {object} Result
 * @property {number[]} shape
 * @property {number} voxel_mm
 * @property {number} seconds
 * @property {Spec} spec
 * @property {Value[]} values
 * @property {Finding[]} findings
 * @property {PoreAnswer | ViewsAnswer | null} answer
 */

/** @typedef {{contrast: number, keeps_half_mm: number | null, above_noise_mm: number | null, kept: number[][]}} PoreLimit */
/** @typedef {{kind: "detectability", summary: string, limits: PoreLimit[]}} PoreAnswer */
/** @typedef {{method: string, views: number, snr_db: number, pore_mm: number | null}} Trial */
/** @typedef {{kind: "study", summary: string, trials: Trial[], fewest_views: Record<string, number | null>}} ViewsAnswer */

/** @typedef {JobSummary & {spec: Spec, plan: Spec | null, use_reference: boolean, estimate: Estimate | null, findings: Finding[], result: Result | null, wait_seconds: number | null}} Job */

/** @typedef {{id: string, name: string, owner: string, for_lab: boolean, spec: Spec}} Preset */
/** @typedef {{id: string, name: string, owner: string, created_at: string, counts: Record<State, number>}} BatchSummary */
/** @typedef {BatchSummary & {jobs: (JobSummary & {warnings: Finding[]})[], spec: Spec, lock: string[], locked: Spec | null}} Batch */
/** @typedef {{id: string, path: string, batch_id: string, paused: boolean, notes: string[]}} Watch */
/** @typedef {{id: string, user: string | null, expires_at: string | null}} Share */
/** @typedef {{name: string, paths: string[]}} Group The files of one scan among several. */

export {};
