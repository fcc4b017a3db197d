import { requestImage } from "../api/http.js";
import { h } from "../lib/dom.js";
import { automaticWindow, paint } from "../viewer/images.js";

/**
 * A slice without a viewer around it.
 * @param {string} path Of the API.
 * @param {string} label
 * @param {{signal: AbortSignal, size?: number, window?: number[] | Promise<number[] | undefined>}} options
 */
export function picture(path, label, { signal, size = 1024, window }) {
  const canvas = h("canvas", { class: "picture", role: "img", "aria-label": label, width: 1, height: 1 });
  const shown = requestImage("GET", path, { query: { max_size: size }, signal }).then(async (slice) => {
    const range = (await window) ?? automaticWindow(slice);
    if (slice.width) paint(canvas, slice, range);
    return range;
  });
  shown.catch(() => canvas.classList.add("missing"));
  return { canvas, window: shown };
}
