/** Something whose changes others follow. */
export class Observable {
  #target = new EventTarget();

  /**
   * @param {() => void} listener
   * @param {AbortSignal} [signal]
   */
  subscribe(listener, signal) {
    this.#target.addEventListener("change", listener, { signal });
  }

  notify() {
    this.#target.dispatchEvent(new Event("change"));
  }
}

/**
 * Resolves after `milliseconds`, or as soon as `signal` aborts.
 * @param {number} milliseconds
 * @param {AbortSignal} [signal]
 * @returns {Promise<void>}
 */
export function sleep(milliseconds, signal) {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, milliseconds);
    signal?.addEventListener("abort", wake);
  });
}

/**
 * Wrap `task` so that one run is under way at a time, and all calls made meanwhile become one more run.
 * @param {() => Promise<void>} task
 */
export function coalesce(task) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await task();
      }
    } finally {
      running = false;
    }
  };
}

/**
 * Wrap `draw` so that it runs at most once a frame.
 * @param {() => void} draw
 */
export function oncePerFrame(draw) {
  return coalesce(async () => {
    await new Promise(requestAnimationFrame);
    draw();
  });
}
