import { svg } from "../lib/dom.js";

const RING = "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0";
const PATHS = {
  camera: "M4 8h3l2-3h6l2 3h3v11H4zM9 13a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
  check: "M5 12.5l4.5 4.5L19 7.5",
  chevron: "M7 10l5 5l5-5",
  close: "M6 6l12 12M18 6L6 18",
  compare: "M4 5h6.5v14H4zM13.5 5H20v14h-6.5z",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  download: "M12 4v11M7.5 11l4.5 4.5l4.5-4.5M5 20h14",
  error: `${RING}M12 7.5v5.5M12 16.4v.1`,
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  folder: "M3 6h6l2 2.5h10V19H3z",
  help: `${RING}M9.5 9.5a2.5 2.5 0 1 1 3.6 2.2c-.8.5-1.1 1-1.1 1.8M12 16.6v.1`,
  region: "M4 8V5h3M10.5 5h3M17 5h3v3M20 11v2M20 16v3h-3M13.5 19h-3M7 19H4v-3M4 13v-2",
  ruler: "M3 16L16 3l5 5L8 21zM7 12l2 2M10 9l2 2M13 6l2 2",
  info: `${RING}M12 11v5.5M12 7.5v.1`,
  keyboard: "M3 6h18v12H3zM7 10h.1M10.3 10h.1M13.6 10h.1M17 10h.1M8 14.5h8",
  layers: "M12 4l9 5l-9 5l-9-5zM3 14.5l9 5l9-5",
  minus: "M5 12h14",
  more: [4, 11, 18].map((x) => `M${x} 12a1 1 0 1 0 2 0a1 1 0 1 0-2 0`).join(""),
  pencil: "M4 20l1-4.5L16 4.5L19.5 8l-11 11zM13.5 7l3.5 3.5",
  play: "M7.5 5l11.5 7l-11.5 7z",
  plus: "M5 12h14M12 5v14",
  profile: "M3 17h4l2.5-11h3l2 7h3l1 4H21",
  theme: "M20 14.5A8.5 8.5 0 0 1 9.5 4A8.5 8.5 0 1 0 20 14.5z",
  trash: "M4 7h16M9.5 7V4h5v3M6 7l1 13h10l1-13",
  upload: "M12 16V5M7.5 9L12 4.5L16.5 9M4 15v5h16v-5",
  user: "M8 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0M4.5 20a7.5 6 0 0 1 15 0",
  warning: "M12 4l9.5 16h-19zM12 10v4.5M12 17.2v.1",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export const icon = (name) =>
  svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
