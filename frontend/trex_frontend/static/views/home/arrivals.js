import { openDialog } from "../../components/dialog.js";
import { navigate } from "../../components/page.js";
import { notice } from "../../components/states.js";

/**
 * Open one new scan, or list several, ticked for a batch.
 * @param {import("../../api/types.js").Scan[]} scans
 * @param {string[]} refusals
 */
export function showArrivals(scans, refusals) {
  // A new page closes every dialog, so this one opens after it.
  const explain = () =>
    setTimeout(() =>
      openDialog(
        "Not every scan was accepted",
        refusals.map((text) => notice("error", text)),
      ),
    );
  if (refusals.length) addEventListener("hashchange", explain, { once: true });
  navigate(scans.length === 1 ? `scans/${scans[0].id}` : `scans?ticked=${scans.map(({ id }) => id).join()}`);
}
