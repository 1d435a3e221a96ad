// Shows what differs between two policies, each thing with its old and new value.
import { badge, count, make, note } from "./dom.js";
import { state } from "./state.js";
import { listed, permissionName, scopeName, sentence, term } from "./words.js";
/** @import { Change, Difference, Entry, Listing, Rule } from "./api.js" */
/** @import { Child } from "./dom.js" */

/** @type {(old: Child, next: Child) => HTMLElement} */
export const fromTo = (old, next) => make("span", { className: "change" }, old, make("span", { role: "img", ariaLabel: "becomes" }, "→"), next);

/** @type {(old: Child, next: Child) => HTMLElement} */
const wasNow = (old, next) =>
  make("div", { className: "was-now" }, ...(old ? [badge("plain", "Old"), make("p", {}, old)] : []), ...(next ? [badge("warn", "New"), make("p", {}, next)] : []));

/** @type {(rule?: Rule) => Child} */
const ruleText = (rule) => rule && make("span", {}, sentence(rule), Boolean(rule.message) && ` The user is told “${rule.message}”.`);

/** @type {(change: Change) => HTMLElement} */
const grantState = ({ op }) => (op === "grant" ? badge("good", "granted") : op === "revoke" ? badge("bad", "not granted") : badge("plain", "inherited"));

/** @type {(change: Change) => HTMLElement} */
const rankState = ({ rank }) => badge("plain", String(rank ?? 0));

/**
 * @param {Difference} difference
 * @returns {Child[]}
 */
function describe({ old, new: next }) {
  const verb = old.op.startsWith("delete_") ? "Add" : next.op.startsWith("delete_") ? "Delete" : "Change";
  const name = term(next.role ?? next.name ?? next.restriction?.name ?? next.action?.name ?? next.scope ?? "");
  const ofTeam = Boolean(next.team) && !state.view.editor && ` of team ${next.team}`;
  /** @type {(...children: Child[]) => HTMLElement} */
  const line = (...children) => make("div", { className: "change" }, ...children);
  /** @type {(...children: Child[]) => HTMLElement} */
  const text = (...children) => make("span", {}, ...children);

  switch (next.op.replace(/^[a-z]+_/, "")) {
    case "grant": case "revoke": case "inherit":
      return [line(text(name, ` in ${scopeName(String(next.scope))}: `, ...listed((next.ids ?? []).map(permissionName))), fromTo(grantState(old), grantState(next)))];
    case "rank":
      return [line(text("Rank of ", name), fromTo(rankState(old), rankState(next)))];
    case "team_role":
      if (verb === "Change") return [line(text("Rank of ", name, ofTeam), fromTo(rankState(old), rankState(next)))];
      return [`${verb} the role `, name, ofTeam, `, with rank ${next.rank ?? old.rank ?? 0}`];
    case "restriction":
      return [`${verb} the restriction `, name, wasNow(ruleText(old.restriction), ruleText(next.restriction))];
    case "fact":
      return [`${verb} the fact `, name, wasNow(old.description, next.description)];
    case "tests":
      return ["Change the policy's tests"];
    default:
      return [`${verb} the ${next.op.replace(/^[a-z]+_/, "").replace("_", " ")} `, name];
  }
}

/**
 * @param {Listing<Difference>} differences
 * @param {number} [open] how many are in sight at first
 * @returns {HTMLElement}
 */
export function differenceList({ items, total }, open = 4) {
  const lines = items.map((difference) => make("li", {}, ...describe(difference)));
  if (total > items.length) lines.push(make("li", { className: "muted" }, `and ${count(total - items.length, "more edit")}`));
  const list = (/** @type {HTMLElement[]} */ some) => make("ul", { className: "edits" }, ...some);
  if (lines.length <= open + 1) return list(lines);
  return make("div", {}, open > 0 && list(lines.slice(0, open)), make("details", {}, make("summary", {}, count(total - open, open ? "more edit" : "edit")), list(lines.slice(open))));
}

/** @type {(entry: Entry) => string} */
export const whoAndWhen = ({ actor, at }) => `${actor || "The server"}, ${new Date(at).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" })}`;

/**
 * @param {Entry} entry
 * @returns {Child[]} its reason and its edits
 */
export const entryBody = ({ reason, edits, sent }) => [
  Boolean(reason) && make("p", {}, `“${reason}”`),
  sent && make("div", { className: "edits" }, ...sent.items.map((change) => make("code", {}, change)), note(`The old values of these ${count(sent.total, "change")} were not recorded, so there is no undo.`)),
  edits.total > 0 && differenceList(edits),
  !sent && edits.total === 0 && note("Nothing differed."),
];
