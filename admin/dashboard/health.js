// The notice that the replica behind this page is stale or failing.
import { urlOf } from "./api.js";
import { find, showError } from "./dom.js";

/** @returns {Promise<string>} what is wrong, if anything */
async function trouble() {
  try {
    const response = await fetch(urlOf("status"), { signal: AbortSignal.timeout(10_000) });
    /** @type {{revision?: number, stale?: boolean, error?: string, age_seconds: number}} */
    const { revision, stale, error, age_seconds } = await response.json();
    if (revision === undefined) return `This replica's status is unknown: it answered ${response.status}.`;
    const since = `Its store last answered ${Math.round(age_seconds)} s ago: ${error}`;
    if (stale) return `This replica is stale, and denies every client. ${since}`;
    return error ? `This replica cannot follow its store, so what you see may be out of date. ${since}` : "";
  } catch {
    return "This replica does not answer, so what you see may be out of date.";
  }
}

/** @returns {Promise<void>} */
export async function watchHealth() {
  showError(find("p", "health"), await trouble());
  setTimeout(watchHealth, 3000);
}
