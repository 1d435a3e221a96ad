// The unsaved edits, and the server's view of the policy under them.
import { call } from "./api.js";
import { find, sequence, showError } from "./dom.js";
/** @import { Edit, Lists, Permission, View } from "./api.js" */

export const state = {
  /** @type {Edit[]} */
  edits: [],
  /** The revision that was on the screen when the first edit was made. */
  base: -1,
  /** @type {Permission[]} */
  permissions: [],
};

/** @type {((view: View) => void)[]} */
const listeners = [];
const nextRefresh = sequence();
let catalogRevision = -1;

/** @param {(view: View) => void} listener */
export const onView = (listener) => void listeners.push(listener);

/**
 * @param {string} scope
 * @returns {string}
 */
export const linkTo = (scope) => `#${new URLSearchParams({ scope })}`;

/** @returns {boolean} whether the page shows restrictions and ranks, in place of a scope */
export const showsRules = () => new URLSearchParams(location.hash.slice(1)).has("rules");

/**
 * @param {string} scope
 * @returns {"app" | "type" | "channel"}
 */
export const kindOf = (scope) => (scope === ".app" ? "app" : scope.includes(":") ? "channel" : "type");

/**
 * @param {import("./api.js").Role} role
 * @returns {"user" | "channel" | "either"}
 */
export const levelOf = (role) => (role.custom ? "either" : role.name.startsWith("channel_") ? "channel" : "user");

/**
 * A role may be named "constructor".
 * @param {Lists} lists
 * @param {string} role
 * @returns {string[]}
 */
export const listOf = (lists, role) => (lists && Object.hasOwn(lists, role) ? lists[role] : []);

/**
 * Asks the server for the view and shows it.
 * @returns {Promise<void>}
 */
export async function refresh() {
  const isLatest = nextRefresh();
  const scope = new URLSearchParams(location.hash.slice(1)).get("scope") ?? "messaging";
  try {
    /** @type {View} */
    const view = await call("dashboard/view", { edits: state.edits, scope });
    if (view.revision !== catalogRevision) {
      state.permissions = (await call("permissions")).permissions;
      catalogRevision = view.revision;
    }
    if (!isLatest()) return;
    if (state.edits.length === 0 || state.base < 0) state.base = view.revision;
    const refused = view.refused.find(Boolean);
    showError(
      find("p", "error"),
      view.scope !== scope
        ? `There is no scope “${scope}”, so this is the app. A channel is written type:id.`
        : refused && `An edit no longer applies: ${refused}. Remove it under “Review and save”.`,
    );
    for (const listener of listeners) listener(view);
  } catch (error) {
    if (isLatest()) showError(find("p", "error"), error);
  }
}

/**
 * Adds edits, unless the server refuses one of them. Then it throws.
 * @param {Edit[]} edits
 * @param {string} [scope] to go to afterwards
 * @returns {Promise<void>}
 */
export async function propose(edits, scope) {
  /** @type {View} */
  const view = await call("dashboard/view", { edits: [...state.edits, ...edits] });
  const refused = view.refused.slice(-edits.length).find(Boolean);
  if (refused) throw new Error(refused);
  state.edits.push(...edits);
  if (scope) history.pushState(null, "", linkTo(scope));
  await refresh();
}

/**
 * Sets one cell, in place of an earlier edit of it.
 * @param {Edit} edit
 * @param {boolean} asSaved whether this is the cell's saved value
 */
export function setCell(edit, asSaved) {
  const same = (/** @type {Edit} */ e) => e.scope === edit.scope && e.role === edit.role && e.ids?.[0] === edit.ids?.[0];
  state.edits = state.edits.filter((e) => !same(e));
  // After a reset or the like, leaving the edit out would not give the saved value.
  const rewritten = state.edits.some((e) => !e.ids && (e.scope === edit.scope || e.scope === edit.scope?.split(":")[0]));
  if (!asSaved || rewritten) state.edits.push(edit);
  void refresh();
}
