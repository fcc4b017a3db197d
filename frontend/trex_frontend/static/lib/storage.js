// What this browser remembers. Storage may be blocked or full, and nothing depends on it.

/** @param {string} key @returns {any} */
export function recall(key) {
  try {
    return JSON.parse(localStorage.getItem(`trex.1.${key}`) ?? "null");
  } catch {
    return null;
  }
}

/**
 * @param {string} key
 * @param {unknown} value Null forgets the key.
 */
export function remember(key, value) {
  try {
    if (value === null) localStorage.removeItem(`trex.1.${key}`);
    else localStorage.setItem(`trex.1.${key}`, JSON.stringify(value));
  } catch {}
}
