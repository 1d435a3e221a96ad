// Which page is open. The address's fragment says so, which makes every page a link.

/**
 * @typedef {{page: string, team?: string, scope?: string, role?: string}} Route its scope is written without the team
 * @typedef {{kind: string, title: string, about: string, commands?: HTMLElement[]}} Heading
 * @typedef {{body: HTMLElement[], show: (view: import("./api.js").View) => Heading}} Page it is shown again after every edit
 */

/** @returns {Route} */
export function route() {
  const given = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const page = given.page ?? (given.role ? "role" : "scope");
  return { ...given, page, scope: page === "scope" ? (given.scope ?? "messaging") : given.scope };
}

/**
 * @param {Partial<Route>} to it stays in the open team, unless it names a team or has an empty one
 * @returns {string}
 */
export function linkTo(to) {
  const parts = Object.entries({ team: route().team, ...to }).filter(([, value]) => value);
  return `#${new URLSearchParams(/** @type {string[][]} */ (parts))}`;
}

/** @param {Partial<Route>} to */
export const go = (to) => void (location.hash = linkTo(to));

/**
 * Splits the text of a scope, such as "red/messaging:general".
 * @param {string} text
 * @returns {{team: string, scope: string, type: string, id: string}} its scope is the text without the team
 */
export function partsOf(text) {
  const [, team = "", scope] = /** @type {RegExpMatchArray} */ (text.match(/^(?:([^:/]*)\/)?(.*)$/s));
  const [type, ...id] = scope.split(":");
  return { team: team.replace(/%(25|2F|3A)/gi, decodeURIComponent), scope, type, id: id.join(":") };
}
