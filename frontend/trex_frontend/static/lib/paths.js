// Dotted paths, such as "geometry.pixel_mm", into plain JSON objects.

/** @typedef {Record<string, any>} Json */

/** @param {unknown} value @returns {value is Json} */
export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/**
 * @param {Json | null | undefined} root
 * @param {string} path
 * @returns {any} Undefined where the value is missing or null.
 */
export function getPath(root, path) {
  return path.split(".").reduce((node, key) => node?.[key], root) ?? undefined;
}

/**
 * A copy of `root` with `value` at `path`. Undefined removes the value, and any object that this empties.
 * @param {Json} root
 * @param {string} path
 * @param {unknown} value
 * @returns {Json}
 */
export function withPath(root, path, value) {
  const [key, ...rest] = path.split(".");
  const child = rest.length ? withPath(isObject(root[key]) ? root[key] : {}, rest.join("."), value) : value;
  const copy = { ...root, [key]: child };
  if (child === undefined || (rest.length && isObject(child) && !Object.keys(child).length)) delete copy[key];
  return copy;
}

/**
 * Every value that is not an object, with its path.
 * @param {Json} root
 * @returns {[string, any][]}
 */
export function leaves(root, prefix = "") {
  return Object.entries(root).flatMap(([key, value]) => {
    if (value === null) return [];
    return isObject(value) ? leaves(value, `${prefix}${key}.`) : [[prefix + key, value]];
  });
}

/**
 * Whether `path` is `ancestor` or lies below it.
 * @param {string | null | undefined} path
 * @param {string} ancestor
 */
export const isWithin = (path, ancestor) => `${path}.`.startsWith(`${ancestor}.`);
