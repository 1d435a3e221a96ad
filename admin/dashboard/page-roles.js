// The page that lists the roles, from the highest rank to the lowest.
import { button, make, note, refill } from "./dom.js";
import { askForRole, askToCopy, rankControl } from "./roles.js";
import { linkTo } from "./route.js";
import { capital, roleKinds } from "./words.js";
/** @import { Role, View } from "./api.js" */
/** @import { Page } from "./route.js" */

/**
 * @param {View} view
 * @param {Role} role
 * @returns {HTMLElement}
 */
function item({ read_only }, role) {
  return make("li", { className: role.was === String(role.rank) ? "" : "unsaved" },
    rankControl(role),
    make("div", { className: "grows" },
      make("a", { className: "name", href: linkTo({ role: role.name }) }, role.name), " ", make("small", { className: "muted" }, roleKinds[role.kind]),
      role.locked !== undefined && note(make("span", { className: "locked" }, capital(role.locked)))),
    !read_only && button("Copy", () => askToCopy(role), { className: "quiet", ariaLabel: `Copy ${role.name}` }));
}

/** @returns {Page} */
export function rolesPage() {
  const list = make("ol", { className: "rows", ariaLabel: "Roles by rank" });
  return {
    body: [make("div", { className: "scroller sheet" }, list)],
    show(view) {
      const creator = make("li", { className: "marker" }, make("span", { className: "rank" }, String(view.creator_rank)), "A channel's creator ranks at least this high in that channel.");
      const rows = view.roles.toSorted((a, b) => Number(b.kind === "team") - Number(a.kind === "team")).map((role) => ({ rank: role.rank, li: item(view, role) }));
      refill(list, ...[...rows, { rank: view.creator_rank, li: creator }].sort((a, b) => b.rank - a.rank).map(({ li }) => li));
      return {
        kind: "People",
        title: "Roles and ranks",
        about: "A rank is from 0 to 100. To ban someone, a person must outrank them. To give a role, they must outrank the role too.",
        commands: [button("New role", askForRole, { className: "primary" })],
      };
    },
  };
}
