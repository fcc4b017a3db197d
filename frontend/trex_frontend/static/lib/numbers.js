// Numbers as people type them: with decimal commas, digit groups, typographic signs and units.

export class TypingError extends Error {}

/** @type {Record<string, Record<string, number>>} */
const FACTORS = {
  mm: { mm: 1, μm: 1e-3, um: 1e-3, nm: 1e-6, cm: 10, m: 1e3 },
  "°": { "°": 1, deg: 1 },
  px: { px: 1 },
};

/** @param {string} text */
const tidy = (text) => text.normalize("NFKC").replace(/[−–]/g, "-").trim();

/**
 * @param {string} text
 * @param {string} [unit] The unit of the result. The text may name it, or another of its kind.
 * @throws {TypingError} If the text is no number, or could be two different ones.
 */
export function parseNumber(text, unit = "") {
  const [, digits, suffix] = /^(.*?)\s*([a-zμ°]*)$/s.exec(tidy(text)) ?? [];
  const factors = { "": 1, ...FACTORS[unit] };
  const factor = new Map(Object.entries(factors)).get(suffix);
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(digits)) {
    throw new TypingError(
      `${digits} can be read two ways. Write ${digits.replace(",", ".")} or ${digits.replace(",", "")}.`,
    );
  }
  const plain = withoutGroups(digits).replace(",", ".");
  const value = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : Number.NaN;
  if (factor === undefined || !Number.isFinite(value)) {
    throw new TypingError(`“${text.trim().slice(0, 30)}” is not a number${unit && ` in ${unit}`}.`);
  }
  return factor === 1 ? value : Number((value * factor).toPrecision(12));
}

/** @param {string} digits */
function withoutGroups(digits) {
  const match = /^[+-]?[1-9]\d{0,2}([ '’,.])\d{3}(?:\1\d{3})*(?:([.,])\d+)?$/.exec(digits);
  if (!match) return digits;
  const [, group, decimal] = match;
  const parts = digits.split(group);
  const isDecimalMark = ",.".includes(group) && parts.length === 2 && !decimal;
  return isDecimalMark || group === decimal ? digits : parts.join("");
}

/**
 * @param {string} text
 * @throws {TypingError}
 */
export function parseInteger(text) {
  const value = parseNumber(text, "px");
  if (/^[1-9]\d{0,2}\.\d{3}$/.test(text.trim()) || !Number.isInteger(value)) {
    throw new TypingError(`Write a whole number, without a decimal mark, not ${text.trim()}.`);
  }
  return value;
}

/**
 * Numbers separated by spaces, lines, semicolons or commas. A comma between digits is a decimal mark
 * when something else separates the numbers.
 * @param {string} text
 * @param {{integers?: boolean, unit?: string}} [options]
 * @throws {TypingError}
 */
export function parseList(text, { integers = false, unit = "" } = {}) {
  const bare = tidy(text).replace(/^[[(]|[\])]$/g, "");
  const split = (/** @type {RegExp} */ separator) => bare.split(separator).filter(Boolean);
  if (integers) return split(/[\s,;×x*]+/).map(parseInteger);
  const words = split(/,?\s+|[;×]|,$/);
  if (words.length === 1 || words.some((word) => /,.*[,.]|\..*,/.test(word))) {
    return split(/[\s,;]+/).map((word) => parseNumber(word, unit));
  }
  return words.map((word) => parseNumber(word.replace(",", "."), unit));
}

/**
 * Lines of numbers, or nested lists, after any heading.
 * @param {string} text
 * @throws {TypingError}
 */
export function parseTable(text) {
  const isNested = /^\s*\[\s*\[/.test(text);
  const lines = (isNested ? text.split("]") : text.split(/[\r\n]+/))
    .map((line) => line.replace(/#.*|["[]/g, " ").replace(/^[\s,]+/, ""))
    .filter((line, index) => line.trim() && (index > 0 || /^[-+−–.\d]/.test(line)));
  return lines.map((line) => parseList(line));
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/**
 * The largest of 1, 2 or 5 times a power of ten that does not exceed `limit`.
 * @param {number} limit
 */
export function roundDown(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((factor) => factor * power <= limit) ?? 1);
}

/**
 * `count` values from `first` to `last`, evenly spaced or in equal ratios.
 * @param {number} first
 * @param {number} last
 * @param {number} count
 * @param {boolean} [ratios]
 */
export function spread(first, last, count, ratios = false) {
  return Array.from({ length: count }, (_, index) => {
    const share = index / Math.max(1, count - 1);
    const value = ratios ? first * (last / first) ** share : first + (last - first) * share;
    return Number(value.toPrecision(ratios ? 3 : 10));
  });
}
