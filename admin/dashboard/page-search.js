// The pages that search the channels and the teams.
import { call } from "./api.js";
import { textInput } from "./ask.js";
import { afterPause, button, count, make, note, sequence } from "./dom.js";
import { linkTo, partsOf } from "./route.js";
import { showPageError, state } from "./state.js";
import { listed } from "./words.js";
/** @import { Page, Route } from "./route.js" */

/**
 * @typedef {{name: string, href: string, about: string}} Result
 * @typedef {{results: Result[], total: number}} Found
 */

const pageSize = 20;

/**
 * A name is never cut short, and the match is marked, so that long IDs can be told apart.
 * @param {Result} result
 * @param {string} query
 * @returns {HTMLElement}
 */
function item({ name, href, about }, query) {
  const at = query ? name.toLowerCase().indexOf(query.toLowerCase()) : -1;
  const parts = at < 0 ? [name] : [name.slice(0, at), make("mark", {}, name.slice(at, at + query.length)), name.slice(at + query.length)];
  return make("li", {}, make("div", { className: "grows" }, make("a", { className: "name", href }, ...parts), note(about)));
}

/**
 * @param {string} noun
 * @param {(query: URLSearchParams) => Promise<Found>} find gets one page of those that have saved rules
 * @param {(text: string) => Result[]} others gives those that the text may name, although they have none
 * @returns {{body: HTMLElement[], search: () => Promise<void>}}
 */
function newSearch(noun, find, others) {
  const nextSearch = sequence();
  const input = textInput({ type: "search", ariaLabel: `Find a ${noun}`, placeholder: `Find a ${noun}` });
  const [list, status] = [make("ul", { className: "rows", ariaLabel: `Found ${noun}s` }), make("p", { className: "muted small", role: "status" })];
  const [unlisted, rest] = [make("ul", { className: "rows" }), make("section", { hidden: true })];
  rest.append(make("p", { className: "muted" }, `Or open a ${noun} that has no saved rules of its own`), unlisted);
  let offset = 0;

  async function search() {
    const [isLatest, text] = [nextSearch(), input.value.trim()];
    const found = await find(new URLSearchParams({ q: text, offset: String(offset), limit: String(pageSize) })).catch(showPageError);
    if (!found || !isLatest()) return;
    const { results, total } = found;
    list.replaceChildren(...results.map((result) => item(result, text)));
    list.hidden = results.length === 0;
    const range = total > pageSize ? `${offset + 1} to ${offset + results.length} of ` : "";
    status.textContent = total ? `${range}${count(total, noun)} with rules of ${total === 1 ? "its" : "their"} own` : `No ${noun} with rules of its own${text ? " matches" : " yet. Enter a name to open one"}.`;
    [previous.disabled, next.disabled] = [offset === 0, offset + pageSize >= total];
    previous.hidden = next.hidden = previous.disabled && next.disabled;
    unlisted.replaceChildren(...(offset ? [] : others(text)).filter((other) => !results.some(({ name }) => name === other.name)).map((other) => item(other, "")));
    rest.hidden = !unlisted.firstChild;
  }
  const turnTo = (/** @type {number} */ to) => ((offset = to), search());
  const previous = button("Previous", () => turnTo(offset - pageSize), { hidden: true });
  const next = button("Next", () => turnTo(offset + pageSize), { hidden: true });
  input.oninput = afterPause(() => turnTo(0));
  const sheet = make("div", { className: "scroller sheet" }, make("section", {}, make("div", { className: "pager" }, status, previous, next), list), rest);
  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    await turnTo(0);
    sheet.querySelector("a")?.click();
  };
  return { body: [make("form", { className: "toolbar finder", role: "search", onsubmit }, input), sheet], search };
}

/**
 * @param {Route} at with a role, it lists only the channels that have rules for that role
 * @returns {Page}
 */
export function channelsPage({ role }) {
  /** @type {(scope: string, about: string) => Result} */
  const result = (scope, about) => ({ name: scope, href: linkTo({ scope }), about });
  const { body, search } = newSearch("channel",
    async (query) => {
      /** @type {{channels: string[], roles: string[][], total: number}} */
      const { channels, roles, total } = await call(`channels?${query}&${new URLSearchParams({ team: state.view.team, role: role ?? "" })}`);
      return { total, results: channels.map((scope, i) => result(partsOf(scope).scope, `Rules for ${listed(roles[i]).filter(Boolean).join("")}`)) };
    },
    (text) => {
      const { types, team } = state.view;
      const edited = state.edits.map((edit) => partsOf(edit.scope ?? "")).filter((parts) => parts.id && parts.team === team).map((parts) => parts.scope);
      if (!text) return [...new Set(edited)].map((scope) => result(scope, "It has unsaved edits."));
      const [type, ...id] = text.split(":");
      const named = types.includes(type) && id.length ? [text] : types.toSorted((a, b) => Number(b === "messaging") - Number(a === "messaging")).map((name) => `${name}:${text}`);
      return named.filter((scope) => partsOf(scope).id).map((scope) => result(scope, ""));
    });
  return {
    body,
    show() {
      void search();
      return { kind: "Permissions", title: role ? `Channels with rules for ${role}` : "Channels", about: "A channel follows its type, unless you give it rules of its own. Search by any part of its ID." };
    },
  };
}

/** @returns {Page} */
export function teamsPage() {
  /** @type {(team: string, about: string) => Result} */
  const result = (team, about) => ({ name: team, href: linkTo({ team, scope: "messaging" }), about });
  const { body, search } = newSearch("team",
    async (query) => {
      /** @type {{teams: {name: string, roles: number, scopes: number}[], total: number}} */
      const { teams, total } = await call(`teams?${query}`);
      return { total, results: teams.map(({ name, roles, scopes }) => result(name, `${count(roles, "role")}, and rules in ${count(scopes, "scope")}`)) };
    },
    (text) => (text ? [result(text, "")] : []));
  return {
    body,
    show() {
      void search();
      return { kind: "People", title: "Teams", about: "A team can have its own roles, and change what any role may do within that team." };
    },
  };
}
