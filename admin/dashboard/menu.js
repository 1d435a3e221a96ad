// The menu, and the bar that says whose rules are open.
import { badge, button, find, make, refill } from "./dom.js";
import { askForType } from "./page-scope.js";
import { linkTo } from "./route.js";
import { onView } from "./state.js";
/** @import { View } from "./api.js" */
/** @import { Child } from "./dom.js" */
/** @import { Route } from "./route.js" */

/**
 * @param {View} view
 * @param {Route} at
 * @returns {Child[]}
 */
function linksOf(view, at) {
  const inChannel = at.page === "scope" && Boolean(at.scope?.includes(":"));
  /** @type {(text: string, to: Partial<Route>, isCurrent: boolean) => HTMLElement} */
  const link = (text, to, isCurrent) => make("li", {}, make("a", { href: linkTo(to), ariaCurrent: isCurrent ? "page" : null }, text));
  /** @type {(text: string, page: string, covers?: boolean) => HTMLElement} */
  const toPage = (text, page, covers = false) => link(text, { page }, at.page === page || covers);
  /** @type {(text: string, scope: string) => HTMLElement} */
  const toScope = (text, scope) => link(text, { scope }, at.page === "scope" && at.scope === scope);
  /** @type {(title: string, links: Child[], command?: Child) => Child[]} */
  const group = (title, links, command) => [make("div", { className: "heading" }, make("p", { className: "eyebrow" }, title), command), make("ul", { ariaLabel: title }, ...links)];
  return [
    view.team !== "" && !view.editor && make("ul", {}, link("← All teams", { team: "", page: "teams" }, false)),
    ...group("People", [toPage("Roles and ranks", "roles", at.page === "role"), !view.team && toPage("Teams", "teams")]),
    ...group("Permissions", [toScope("App", ".app"), toPage("Channels", "channels", inChannel)]),
    ...group("Channel types", view.types.map((type) => toScope(type, type)),
      !view.team && !view.read_only && button("+ New", askForType, { className: "quiet", ariaLabel: "New channel type" })),
    ...group("Safety", [toPage("Restrictions", "restrictions"), toPage("History", "history")]),
  ];
}

export function setUpMenu() {
  const menu = find("nav", "menu");
  menu.onclick = (event) => {
    if (/** @type {Element} */ (event.target).closest("a")) menu.hidePopover();
  };
  onView((view, at) => {
    refill(find("div", "links"), ...linksOf(view, at));
    refill(find("p", "context"), view.team !== "" && badge("plain", `Team ${view.team}`), view.read_only && badge("warn", "Read only"));
    find("a", "download").hidden = view.editor;
    find("span", "revision").textContent = view.editor ? "" : `Revision ${view.revision}`;
  });
}
