/** @import {Query} from "../api/http.js" */
/** @import {Page} from "../api/types.js" */
/** @import {Child} from "../lib/dom.js" */
import { request } from "../api/http.js";
import { h, refill } from "../lib/dom.js";
import { coalesce, sleep } from "../lib/tasks.js";
import { button } from "./controls.js";
import { loading, placeholder } from "./states.js";

/**
 * Call `refresh` every few seconds while the page is visible, until `signal` aborts.
 * @param {() => Promise<unknown>} refresh
 * @param {AbortSignal} signal
 */
export async function keepFresh(refresh, signal) {
  for (await sleep(2500, signal); !signal.aborted; await sleep(2500, signal)) {
    if (!document.hidden) await refresh().catch(() => {});
  }
}

/**
 * One page of a collection, kept up to date.
 * @template Item
 * @param {object} options
 * @param {string} options.path
 * @param {(items: Item[], refresh: () => Promise<void>) => Child} options.show
 * @param {() => Child} options.empty
 * @param {AbortSignal} options.signal
 * @param {() => Query} [options.query]
 * @param {number} [options.limit]
 * @param {boolean} [options.paged]
 */
export function listing({ path, show, empty, signal, query = () => ({}), limit = 25, paged = true }) {
  const element = h("div", { class: "listing" }, loading("Loading…"));
  let offset = 0;

  /** @type {() => Promise<void>} */
  const refresh = coalesce(async () => {
    try {
      /** @type {Page<Item>} */
      const { items, total } = await request("GET", path, { query: { ...query(), limit, offset }, signal });
      if (!items.length && offset) return void turn(Math.max(0, offset - limit));
      keepingFocus(element, () =>
        refill(element, [items, total, query()], () =>
          items.length
            ? [show(items, refresh), paged && total > limit && pager(items.length, total)].flat(2)
            : empty(),
        ),
      );
    } catch (error) {
      const { message } = /** @type {Error} */ (error);
      refill(element, message, () =>
        placeholder("error", "The list did not load", message, button("Try again", refresh)),
      );
    }
  });

  /** @param {number} to */
  function turn(to) {
    offset = to;
    return refresh();
  }

  /** @param {number} count @param {number} total */
  const pager = (count, total) =>
    h(
      "div",
      { class: "actions pager" },
      `${offset + 1}–${offset + count} of ${total}`,
      button("Previous", () => turn(offset - limit), { disabled: offset === 0 }),
      button("Next", () => turn(offset + limit), { disabled: offset + count >= total }),
    );

  refresh();
  keepFresh(async () => element.querySelector(":popover-open") ?? refresh(), signal);
  return { element, restart: () => turn(0) };
}

/**
 * Rebuild the inside of `element`, and give the focus back to the control in the same place.
 * @param {HTMLElement} element
 * @param {() => void} rebuild
 */
function keepingFocus(element, rebuild) {
  const controls = () =>
    [...element.querySelectorAll("a, button, input")].filter((one) => !one.closest("[popover]"));
  const place = controls().indexOf(/** @type {Element} */ (document.activeElement));
  rebuild();
  /** @type {HTMLElement | undefined} */ (controls()[place])?.focus({ preventScroll: true });
}
