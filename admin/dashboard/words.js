// How the page words levels, roles, scopes and restrictions.
import { make } from "./dom.js";
import { partsOf } from "./route.js";
import { state } from "./state.js";
/** @import { Action, Level, Role, Rule } from "./api.js" */
/** @import { Child } from "./dom.js" */

/** @type {Record<Level | "inherit", string>} */
export const levelNames = { inherit: "Inherit", no: "No", own: "Own", yes: "Yes", all: "All teams", own_all: "Own, all teams", yes_own_all: "Yes+" };

/**
 * @param {Level} level
 * @param {Action} action
 * @returns {string}
 */
export function meaningOf(level, { owner_of }) {
  const own = { channel: "in channels that the user created", user: "on the user's own account", app_resource: "on what the user made" }[owner_of] ?? `on the user's own ${owner_of}s`;
  return {
    no: "This role does not allow it",
    own: `Only ${own}`,
    yes: "Allowed within the user's teams",
    all: "Allowed in every team, even those that the user is not in",
    own_all: `Only ${own}, but in every team`,
    yes_own_all: `Allowed within the user's teams, and in other teams ${own}`,
  }[level];
}

/**
 * @param {Level | "inherit"} level
 * @param {string} [look] "set", "inherited" or "locked"
 * @param {string} [text]
 * @returns {HTMLElement}
 */
export function chip(level, look = "", text = levelNames[level]) {
  const element = make("span", { className: `level ${look}` }, text);
  element.dataset.level = level;
  return element;
}

/** @type {Record<Role["kind"], string>} */
export const roleKinds = { user: "user role", channel: "channel role", custom: "custom role", team: "team role" };

/** @type {(name: string) => string} */
export const titleOf = (name) => state.view.actions.find((action) => action.name === name)?.title ?? name;

/**
 * @param {string} id of a permission
 * @returns {string} such as "Delete message (own)"
 */
export function permissionName(id) {
  const forms = { "": "", "-owner": " (own)", "-any-team": " (all teams)", "-owner-any-team": " (own, all teams)" };
  for (const [suffix, words] of Object.entries(forms)) {
    const action = state.view.actions.find((a) => a.id + suffix === id);
    if (action) return action.title + words;
  }
  return id;
}

/**
 * @param {string} text of a scope
 * @returns {string} such as "messaging of team red"
 */
export function scopeName(text) {
  const { team, scope } = partsOf(text);
  return (scope === ".app" ? "the app" : scope) + (team && !state.view.editor ? ` of team ${team}` : "");
}

/** @type {(text: string) => string} */
export const capital = (text) => text.replace(/^./, (c) => c.toUpperCase());

/** @type {(text: string) => HTMLElement} */
export const term = (text) => make("b", {}, text);

/**
 * @param {string} text a sentence of the server's
 * @returns {Child[]} the sentence, with each action called by its title
 */
export function withTitles(text) {
  const { actions, roles } = state.view;
  const isAction = (/** @type {string} */ word) => actions.some(({ name }) => name === word) && !roles.some(({ name }) => name === word);
  return text.split(/(?<=^| )([A-Z]\w+)(?=[ ,;]|$)/).map((part) => (isAction(part) ? term(titleOf(part)) : part));
}

/**
 * @param {Child[]} items
 * @param {string} last the word before the last item
 * @returns {Child[]} "a, b and c"
 */
export const listed = (items, last = "and") => items.flatMap((item, i) => [i > 0 && (i < items.length - 1 ? ", " : ` ${last} `), item]);

/**
 * @param {Rule} rule
 * @returns {HTMLElement} the restriction in words
 */
export function sentence({ all, writes, actions = [], spare = [], only = [], except = [], scopes = [], when = [], unless = [] }) {
  /** @type {(lead: string, names: string[], last?: string) => Child[]} */
  const clause = (lead, names, last) => (names.length ? [lead, ...listed(names.map(term), last)] : []);
  const denied = all ? ["every action"] : [...(writes ? ["every write"] : []), ...actions.map(titleOf)];
  const conditions = [clause("in ", scopes.map(scopeName)), clause("when ", when)].filter((words) => words.length).flatMap((words) => [...words, ", "]);
  const [first, ...rest] = [...conditions, ...clause("deny ", denied.length ? denied : ["…"])];
  return make("span", { className: "sentence" },
    capital(String(first)), ...rest,
    ...(only.length ? clause(" to ", only) : [" to everyone"]),
    ...clause(" except ", except),
    ...clause(", unless ", unless, "or"),
    ".",
    spare.length > 0 && make("span", { className: "muted" }, ...clause(" It never denies ", spare.map(titleOf), "or"), "."),
  );
}
