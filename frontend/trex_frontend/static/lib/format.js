/**
 * @param {number} value
 * @param {number} [digits] Significant digits. Whole numbers keep all of theirs.
 */
export function number(value, digits = 4) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e7)) {
    return Number(value.toPrecision(digits)).toExponential().replace("e+", "e");
  }
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

/** @param {number} millimetres */
export function length(millimetres) {
  if (millimetres < 1e-3) return `${number(millimetres * 1e6)} nm`;
  return millimetres < 0.1 ? `${number(millimetres * 1e3)} µm` : `${number(millimetres)} mm`;
}

/** @param {number} size */
export function bytes(size) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, size * 1.0005)) / 3));
  return `${number(size / 1000 ** power, 3)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 9.95) return `${Math.max(0.1, seconds).toFixed(1)} s`;
  if (seconds < 90) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * A duration that is only an estimate.
 * @param {number} seconds
 */
export const roughly = (seconds) =>
  seconds < 4 ? "a few seconds" : `about ${seconds < 10 ? `${Math.round(seconds)} s` : duration(seconds)}`;

/** @param {number} value */
export const decibels = (value) => `${value.toFixed(1)} dB`;

/** @param {number[]} sizes */
export const shape = (sizes) => sizes.join(" × ");

/** @param {string} timestamp */
export function date(timestamp) {
  const moment = new Date(timestamp);
  const today = moment.toDateString() === new Date().toDateString();
  if (today) return `Today, ${moment.toLocaleTimeString(undefined, { timeStyle: "short" })}`;
  return moment.toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/**
 * @param {number} amount
 * @param {string} noun
 */
export const count = (amount, noun) => `${amount} ${noun}${amount === 1 ? "" : "s"}`;

/**
 * A file or field name at the start keeps its case.
 * @param {string} text
 */
export const capitalised = (text) =>
  text.replace(/^[a-z](?=[a-z']*,?(\s|$))/, (first) => first.toUpperCase());
