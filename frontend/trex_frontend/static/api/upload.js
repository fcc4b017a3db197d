/** @import {Scan, Upload} from "./types.js" */
import { recall, remember } from "../lib/storage.js";
import { Observable } from "../lib/tasks.js";
import { ApiError, connection, request } from "./http.js";

/** @typedef {{path: string, file: File}} Picked */

const CHUNK_BYTES = 4 << 20;
const FILES_AT_ONCE = 3;
const STALL_MILLISECONDS = 180_000;

const storageKey = () => `upload.${connection.user?.name}`;

/**
 * The upload that this browser began and did not finish.
 * @returns {{id: string, name: string, fingerprint: number} | null}
 */
export const interruptedUpload = () => recall(storageKey());

export async function discardUpload() {
  const upload = interruptedUpload();
  remember(storageKey(), null);
  // The server sweeps up whatever this fails to delete.
  if (upload) await request("DELETE", `uploads/${upload.id}`).catch(() => {});
}

class Uploading extends Observable {
  /** @type {Transfer | null} It goes on while the user looks at other pages. */
  transfer = null;

  /** @param {Transfer | null} transfer */
  follow(transfer) {
    this.transfer = transfer;
    transfer?.subscribe(() => this.notify());
    this.notify();
  }
}

export const uploading = new Uploading();

/** Sends files in chunks. It waits out a lost link, and picks up an interrupted upload of the same files. */
export class Transfer extends Observable {
  sentBytes = 0;
  resumedBytes = 0;
  /** Its place among several scans, in words. */
  place = "";
  /** @type {"sending" | "reading"} */
  phase = "sending";
  #stop = new AbortController();

  /**
   * @param {string} name
   * @param {Picked[]} picked
   * @param {Picked} [reference] One of `picked`.
   */
  constructor(name, picked, reference) {
    super();
    this.name = name;
    this.picked = picked;
    this.manifest = picked.map((one) => ({
      path: one.path,
      size: one.file.size,
      reference: one === reference,
    }));
    this.totalBytes = picked.reduce((sum, { file }) => sum + file.size, 0);
  }

  cancel() {
    this.#stop.abort();
    return discardUpload();
  }

  /** @returns {Promise<Scan>} */
  async run() {
    const { signal } = this.#stop;
    try {
      const upload = await this.#open();
      this.sentBytes = this.resumedBytes = upload.files.reduce((sum, { offset }) => sum + offset, 0);
      this.notify();
      const waiting = upload.files.keys();
      const lane = async () => {
        for (const index of waiting) await this.#sendFile(upload, index);
      };
      await Promise.all(Array.from({ length: FILES_AT_ONCE }, lane));
      this.phase = "reading";
      this.notify();
      const scan = await request("POST", `uploads/${upload.id}/finish`, { signal, repeatable: true });
      remember(storageKey(), null);
      return scan;
    } catch (error) {
      this.#stop.abort();
      if (error instanceof ApiError && error.status === 422) await discardUpload();
      throw error;
    }
  }

  /** @returns {Promise<Upload>} */
  async #open() {
    const { signal } = this.#stop;
    const identity = JSON.stringify([this.manifest, this.picked.map(({ file }) => file.lastModified)]);
    const fingerprint = [...identity].reduce(
      (hash, letter) => (hash * 131 + letter.charCodeAt(0)) % (2 ** 45 - 55),
      0,
    );
    const earlier = interruptedUpload();
    if (earlier?.fingerprint === fingerprint) {
      const upload = await request("GET", `uploads/${earlier.id}`, { signal }).catch(() => null);
      if (upload) return upload;
    }
    const json = { name: this.name, files: this.manifest };
    const upload = await request("POST", "uploads", { json, signal, repeatable: true });
    remember(storageKey(), { id: upload.id, name: this.name, fingerprint });
    return upload;
  }

  /**
   * @param {Upload} upload
   * @param {number} index
   */
  async #sendFile(upload, index) {
    const { file, path } = this.picked[index];
    let { offset } = upload.files[index];
    while (offset < file.size) {
      const body = await file
        .slice(offset, offset + CHUNK_BYTES)
        .arrayBuffer()
        .catch(() => Promise.reject(new Error(`${path} was moved or changed. Choose the files again.`)));
      const query = { offset, sha256: await checksum(body) };
      const signal = AbortSignal.any([this.#stop.signal, AbortSignal.timeout(STALL_MILLISECONDS)]);
      let held;
      try {
        held = await request("PUT", `uploads/${upload.id}/files/${index}`, {
          query,
          body,
          signal,
          repeatable: true,
        });
      } catch (error) {
        const outOfStep = error instanceof ApiError && error.status === 409;
        if (!outOfStep && !signal.aborted) throw error;
        held = (await request("GET", `uploads/${upload.id}`, { signal: this.#stop.signal })).files[index];
        if (outOfStep && held.offset === offset) throw error;
      }
      this.sentBytes += held.offset - offset;
      offset = held.offset;
      this.notify();
    }
  }
}

/**
 * Undefined on a page served over plain HTTP, where browsers offer no digest.
 * @param {ArrayBuffer} content
 */
async function checksum(content) {
  const digest = await crypto.subtle?.digest("SHA-256", content);
  return digest && Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
}
