// Files from a drop or a chooser, with their paths inside the dropped folder.

/** @import {Picked} from "../api/upload.js" */

/** @param {Picked[]} picked */
const inOrder = (picked) => picked.sort((a, b) => a.path.localeCompare(b.path, "en", { numeric: true }));

/** @param {File[]} files */
export const fromChooser = (files) =>
  inOrder(files.map((file) => ({ path: file.webkitRelativePath || file.name, file })));

/** @param {DataTransfer} transfer */
export async function fromDrop(transfer) {
  // The browser empties the transfer as soon as the event has been handled.
  const files = [...transfer.files];
  const entries = [...transfer.items]
    .map((item) => item.webkitGetAsEntry())
    .filter((entry) => entry !== null);
  if (!entries.some((entry) => entry.isDirectory)) return fromChooser(files);
  return inOrder((await Promise.all(entries.map(walk))).flat());
}

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<Picked[]>}
 */
async function walk(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) =>
      /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject),
    );
    return [{ path: entry.fullPath.slice(1), file }];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  for (;;) {
    /** @type {FileSystemEntry[]} A folder comes in batches. */
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!batch.length) return found.flat();
    found.push(...(await Promise.all(batch.map(walk))));
  }
}

/**
 * Take the files that are dropped anywhere on the page until `signal` aborts.
 * @param {(picked: Picked[]) => unknown} take
 * @param {AbortSignal} signal
 */
export function acceptDrops(take, signal) {
  const { classList } = document.body;
  /** @param {DragEvent} event */
  async function handle(event) {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    classList.toggle("dragging", event.type === "dragover");
    if (event.type === "drop") take(await fromDrop(event.dataTransfer));
  }
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    document.addEventListener(type, handle, { signal });
  }
}
