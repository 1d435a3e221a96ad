// The page of one role: its rank, and what it may do in every scope.
import { button, make, refill } from "./dom.js";
import { newGrid } from "./grid.js";
import { askToCopy, askToDelete, canDelete, rankControl } from "./roles.js";
import { linkTo } from "./route.js";
import { capital, listed, roleKinds } from "./words.js";
/** @import { Grid, Role } from "./api.js" */
/** @import { Page, Route } from "./route.js" */

/** @type {Record<Role["kind"], string>} */
const holders = {
  user: "A user holds this role across the app.",
  channel: "A member holds this role in one channel.",
  custom: "A user can hold this role across the app, and a member in one channel.",
  team: "Only this team's users can hold this role, on top of their other roles.",
};

/**
 * @param {Route} at
 * @returns {Page}
 */
export function rolePage(at) {
  const [table, summary] = [newGrid("scope"), make("div", { className: "summary" })];
  return {
    body: [summary, ...table.body],
    show(view) {
      const role = /** @type {Role} */ (view.roles.find(({ name }) => name === at.role));
      table.show(/** @type {Grid} */ (view.grid));
      /** @type {(lead: string, list: "only" | "except") => HTMLElement | false} */
      const namedIn = (lead, list) => {
        const links = view.restrictions.filter(({ rule }) => rule[list]?.includes(role.name)).map(({ rule }) => make("a", { href: linkTo({ page: "restrictions" }) }, rule.name));
        return links.length > 0 && make("span", {}, lead, ...listed(links));
      };
      refill(summary,
        make("label", {}, "Rank", rankControl(role)),
        role.locked !== undefined && make("span", { className: "locked muted" }, capital(role.locked)),
        make("a", { href: linkTo({ page: "channels", role: role.name }) }, "Channels with rules for this role"),
        namedIn("Singled out by ", "only"),
        namedIn("Exempt from ", "except"));
      const remove = canDelete(role) && !role.locked ? [button("Delete role", () => askToDelete(role), { className: "danger" })] : [];
      return { kind: capital(roleKinds[role.kind]), title: role.name, about: holders[role.kind], commands: [button("Copy role", () => askToCopy(role)), ...remove] };
    },
  };
}
