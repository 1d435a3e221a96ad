/**
 * @typedef {{op: string, scope?: string, role?: string, ids?: string[], preset?: string, name?: string,
 *   description?: string, restriction?: Restriction, rank?: number}} Edit
 * @typedef {{name: string, actions?: string[], writes?: boolean, when?: string[], unless?: string[], except?: string[],
 *   scopes?: string[], message?: string}} Restriction
 * @typedef {Record<string, string[]> | null} Lists IDs or modifiers, by role
 * @typedef {{grants: Lists, modifiers: Lists, facts: Record<string, string> | null, ranks: Record<string, number>,
 *   restrictions: {rule: Restriction, text: string}[]}} Rules those of one scope, and those that hold everywhere
 * @typedef {{name: string, custom: boolean}} Role
 * @typedef {{id: string, name: string, description: string, action: string, owner: boolean,
 *   same_team: boolean, level: string, topic: string}} Permission
 * @typedef {{revision: number, scope: string, refused: string[], roles: Role[], types: string[],
 *   builtin_types: string[], saved: Rules, edited: Rules, defaults: Lists, restricted: Record<string, string[]>}} View
 */

/** The server's answer to a request that it refused. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * @param {string} path relative to the admin handler
 * @returns {URL}
 */
export function urlOf(path) {
  const url = new URL(`../${path}`, import.meta.url);
  url.username = url.password = ""; // fetch refuses them; the browser sends them anyway
  return url;
}

/**
 * Gets a path, or posts a body to it.
 * @param {string} path relative to the admin handler
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function call(path, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(urlOf(path), options).catch(() => {
    throw new Error("The server cannot be reached. Your edits are kept while this page stays open.");
  });
  const answer = await response.json().catch(() => null);
  if (response.status === 401) throw new Refusal("You are signed out. Sign in again in another tab, and your edits here are kept.", 401);
  if (!response.ok || !answer) throw new Refusal(answer?.message ?? `The server answered ${response.status}.`, response.status);
  return answer;
}
