// Asks the server every few seconds whether the policy has moved on, and whether the server can follow its store.
import { call } from "./api.js";
import { button, find, refill, showError } from "./dom.js";
import { onView, refresh, state } from "./state.js";

/** @typedef {{stamp: string, trouble?: string}} Pulse */

const moved = find("span", "moved");

/** @returns {Promise<void>} */
async function check() {
  const shown = state.view;
  /** @type {Pulse} */
  const pulse = await call("pulse").catch((error) => ({ stamp: shown.stamp, trouble: `What you see may be out of date. ${error.message}` }));
  const health = find("p", "health");
  if ((pulse.trouble ?? "") !== health.textContent) showError(health, pulse.trouble);
  if (shown === state.view && shown.stamp !== undefined && pulse.stamp !== shown.stamp && !moved.firstChild) {
    refill(moved, "The policy has changed since this page was loaded. ", button("Show the latest", () => refresh(), { className: "quiet" }));
  }
  setTimeout(check, 3000);
}

export function watchPulse() {
  onView(() => moved.replaceChildren());
  void check();
}
