/** @import {About, User} from "./types.js" */
import { h } from "../lib/dom.js";
import { Observable, sleep } from "../lib/tasks.js";
import { inPlainWords } from "../spec/labels.js";

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if no answer came.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

class Connection extends Observable {
  online = true;
  /** @type {User | null} */
  user = null;
  csrfToken = "";
  /** @type {string | null} The page that a shared link has opened. */
  shared = null;
  /** @type {About} Known once a user is signed in. */
  about = { version: "", formats: [], imports: false, spec_schema: {} };

  /** @param {Partial<Connection>} changes */
  set(changes) {
    Object.assign(this, changes);
    this.notify();
  }
}

/** The state of the link to the service, and who is signed in. */
export const connection = new Connection();

/** @typedef {Record<string, string | number | boolean | string[] | undefined>} Query */

/**
 * @param {string} path
 * @param {Query} [query]
 */
export function apiUrl(path, query = {}) {
  const url = new URL(`api/v1/${path}`, document.baseURI);
  for (const [name, values] of Object.entries(query)) {
    for (const value of [values ?? []].flat()) url.searchParams.append(name, String(value));
  }
  return url.href;
}

/**
 * @typedef {object} Options
 * @property {Query} [query]
 * @property {object} [json]
 * @property {BodyInit} [body]
 * @property {AbortSignal} [signal]
 * @property {boolean} [repeatable] Wait out a lost link and send again. GET requests always do.
 */

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 * @returns {Promise<{headers: Headers, content: ArrayBuffer}>}
 */
export async function send(method, path, options = {}) {
  for (let attempt = 0; ; attempt++) {
    try {
      return await sendOnce(method, path, options);
    } catch (error) {
      const lost = error instanceof ApiError && error.status === 0;
      if (!lost || !(options.repeatable ?? method === "GET")) throw error;
      await sleep(Math.min(4000, 300 * 2 ** attempt), options.signal);
    }
  }
}

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} options
 */
async function sendOnce(method, path, { query, json, body, signal }) {
  const headers = new Headers({ "X-CSRF-Token": connection.csrfToken });
  if (json || (body && !(body instanceof FormData)))
    headers.set("Content-Type", json ? "application/json" : "application/octet-stream");
  let response;
  let content;
  try {
    response = await fetch(apiUrl(path, query), {
      method,
      headers,
      signal,
      body: json ? JSON.stringify(json) : body,
    });
    content = await response.arrayBuffer();
  } catch {
    signal?.throwIfAborted();
  }
  const fromService = response?.headers.get("Content-Type")?.includes("json");
  // A proxy answers in its own words when the service behind it is down.
  if (!response || !content || ([502, 503, 504].includes(response.status) && !fromService)) {
    if (connection.online) watchForReturn();
    throw new ApiError("The server cannot be reached. Try again when the link is back.", 0);
  }
  if (!connection.online) connection.set({ online: true });
  if (response.ok) return { headers: response.headers, content };
  if (response.status === 401 && (connection.user || connection.shared))
    connection.set({ user: null, shared: null });
  const { detail, field } = fromService ? decode(content) : {};
  const message = typeof detail === "string" ? detail : `The server answered with error ${response.status}.`;
  const whole = field?.includes(".") && !message.includes(field) ? `${field}: ${message}` : message;
  throw new ApiError(inPlainWords(whole), response.status);
}

/**
 * Whether the user may change it, and not just read it.
 * @param {{owner: string}} item
 */
export const isMine = ({ owner }) => Boolean(connection.user?.admin || connection.user?.name === owner);

/**
 * Hand a file to the browser once it is known to come, as a browser's own download gives no reason for failing.
 * @param {string} path
 * @param {Query} [query]
 */
export async function download(path, query) {
  const [href, probe] = [apiUrl(path, query), new AbortController()];
  const response = await fetch(href, { signal: probe.signal }).catch(() => null);
  if (!response?.ok) {
    const answer = await response?.json().catch(() => null);
    throw new Error(`The download failed: ${inPlainWords(answer?.detail ?? "the server cannot be reached")}`);
  }
  probe.abort();
  h("a", { href, download: true }).click();
}

async function watchForReturn() {
  connection.set({ online: false });
  await send("GET", "session").catch(() => {});
}

/** @param {ArrayBuffer} content */
const decode = (content) => (content.byteLength ? JSON.parse(new TextDecoder().decode(content)) : null);

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 * @returns {Promise<any>} The answer's JSON.
 */
export const request = async (method, path, options) => decode((await send(method, path, options)).content);

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 * @returns {Promise<import("../viewer/images.js").Slice & {step: number}>} Empty if there is no image yet.
 */
export async function requestImage(method, path, options) {
  const { headers, content } = await send(method, path, { repeatable: true, ...options });
  const [height, width] = (headers.get("X-Shape") ?? "0,0").split(",").map(Number).slice(-2);
  return { data: new Float32Array(content), width, height, step: Number(headers.get("X-Step") ?? 1) };
}
