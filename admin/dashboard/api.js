// The server's routes, and the shapes of what they take and give.

/**
 * @typedef {"no" | "own" | "own_all" | "yes" | "yes_own_all" | "all"} Level how far a role may go with an action
 * @typedef {{name: string, actions?: string[], writes?: boolean, all?: boolean, spare?: string[], when?: string[], unless?: string[],
 *   only?: string[], except?: string[], scopes?: string[], message?: string}} Rule a restriction
 * @typedef {{op: string, scope?: string, team?: string, role?: string, ids?: string[], name?: string, description?: string,
 *   restriction?: Rule, rank?: number, revision?: number, action?: {name: string}}} Change
 * @typedef {Change & {level?: Level | "inherit", preset?: string, from?: string, was?: string}} Edit an unsaved edit. Its "was" is
 *   the saved value that the page showed, by which the server tells that someone else has changed the same thing.
 * @typedef {{old: Change, new: Change}} Difference one thing that differs between two policies
 * @typedef {{revision: number, at: string, actor: string, reason?: string, edits: Listing<Difference>, sent?: Listing<string>}} Entry of the history
 *
 * @typedef {{name: string, kind: "user" | "channel" | "custom" | "team", rank: number, was: string, locked?: string}} Role
 * @typedef {{name: string, id: string, title: string, description: string, topic: string, level: string, owner_of: string}} Action
 * @typedef {{level?: Level, set?: boolean, unsaved?: boolean, capped?: boolean, barred?: boolean, locked?: string, was?: string}} Cell
 * @typedef {{scope: string, role: string, inherits: boolean, cells: Record<string, Cell>}} Column
 * @typedef {{columns: Column[], restricted: Record<string, string[]>}} Grid
 * @typedef {{revision: number, stamp: string, read_only: boolean, editor: boolean, team: string, refused: string[], idle: boolean[],
 *   roles: Role[], creator_rank: number, types: string[], builtin_types: string[], actions: Action[],
 *   facts: {name: string, description: string, was: string, unsaved: boolean}[], restrictions: {rule: Rule, was: string, unsaved: boolean}[],
 *   starters: Rule[], missing?: string, scope?: string, was?: string, grid?: Grid}} View the policy under the unsaved edits
 */

/**
 * @template T
 * @typedef {{items: T[], total: number}} Listing the first items of what may be a very long list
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
 * Gets one of the dashboard's routes, or posts a body to it.
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function call(path, body) {
  const url = new URL(path, import.meta.url);
  url.username = url.password = ""; // fetch refuses them; the browser sends them anyway
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(body ? 60_000 : 15_000) }).catch(() => {
    throw new Error("The server does not answer. Your edits are kept while this page stays open.");
  });
  const answer = await response.json().catch(() => null);
  if (response.status === 401) throw new Refusal("You are signed out. Sign in again in another tab, and your edits here are kept.", 401);
  if (!response.ok || !answer) throw new Refusal(answer?.message ?? `The server answered ${response.status}.`, response.status);
  return answer;
}
