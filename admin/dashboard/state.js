// The unsaved edits, and the server's view of the policy under them.
import { call } from "./api.js";
import { find, showError } from "./dom.js";
import { route } from "./route.js";
/** @import { Edit, View } from "./api.js" */
/** @import { Route } from "./route.js" */

export const state = {
  /** @type {Edit[]} */
  edits: [],
  /** The revision that was on the screen when the first edit was made. */
  since: 0,
  /** The latest view. Nothing that reads it is on the screen before the first has come. */
  view: /** @type {View} */ ({}),
};

/** @type {((view: View, at: Route) => void)[]} */
const listeners = [];

/** @param {(view: View, at: Route) => void} listener */
export const onView = (listener) => void listeners.push(listener);

/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/**
 * Runs one job at a time, so that each edit builds on the one before.
 * @param {() => Promise<void>} job
 * @returns {Promise<void>}
 */
function inTurn(job) {
  const done = queue.then(job);
  queue = done.catch(() => {});
  return done;
}

/**
 * @param {Edit[]} edits
 * @param {Route} at
 * @returns {Promise<View>}
 */
const viewOf = (edits, { page, team, scope, role }) => call("view", { edits, team, role, scope: page === "scope" ? scope : undefined });

/**
 * @param {View} view
 * @param {Route} at
 */
function show(view, at) {
  state.view = view;
  if (state.edits.length === 0) state.since = view.revision;
  const refused = view.refused.find(Boolean);
  showError(find("p", "error"), refused && `An edit no longer applies: ${refused}\nRemove it under “Review and save”.`);
  for (const listener of listeners) listener(view, at);
}

/** @param {unknown} error */
export const showPageError = (error) => showError(find("p", "error"), error);

/**
 * Asks the server for the view and shows it.
 * @param {(edits: Edit[]) => Edit[]} [change] gives the edits to keep
 * @returns {Promise<void>}
 */
export const refresh = (change = (edits) => edits) =>
  inTurn(async () => {
    const at = route();
    state.edits = change(state.edits);
    show(await viewOf(state.edits, at), at);
  }).catch(showPageError);

/** @type {(edit: Edit) => string} */
const targetOf = ({ op, scope, team, role, name, restriction }) => JSON.stringify([op, scope, team, role, name, restriction?.name]);

/**
 * Adds an edit in place of an earlier edit of the same thing, unless an edit in between may rest on the earlier one.
 * @param {Edit[]} edits
 * @param {Edit} edit
 * @returns {Edit[]}
 */
function withEdit(edits, edit) {
  const at = edits.findLastIndex((other) => targetOf(other) === targetOf(edit));
  const replaces = at >= 0 && edit.op.startsWith("set_") && edits.slice(at).every((other) => other.op.startsWith("set_"));
  return replaces ? [...edits.toSpliced(at, 1), { ...edit, was: edits[at].was }] : [...edits, edit];
}

/**
 * Adds edits, unless the server refuses one of them. Then it throws.
 * @param {Edit[]} edits
 * @param {() => void} [then] runs once they are accepted, and may open another page
 * @returns {Promise<void>}
 */
export const propose = (edits, then) =>
  inTurn(async () => {
    const [at, next] = [route(), edits.reduce(withEdit, state.edits)];
    const view = await viewOf(next, at);
    const first = next.length - edits.length;
    const refused = view.refused.slice(first).find(Boolean);
    if (refused) throw new Error(refused);
    state.edits = next.filter((_, i) => i < first || !view.idle[i]);
    show(view, at);
    then?.();
  });
