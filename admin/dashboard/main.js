// Opens the page that the address names, and shows it again after every edit.
import { phone } from "./columns.js";
import { find, refill } from "./dom.js";
import { setUpMenu } from "./menu.js";
import { historyPage } from "./page-history.js";
import { restrictionsPage } from "./page-restrictions.js";
import { rolePage } from "./page-role.js";
import { rolesPage } from "./page-roles.js";
import { scopePage } from "./page-scope.js";
import { channelsPage, teamsPage } from "./page-search.js";
import { watchPulse } from "./pulse.js";
import { setUpReview } from "./review.js";
import { onView, refresh } from "./state.js";
import { setUpTry } from "./try.js";
/** @import { Page, Route } from "./route.js" */

/** @type {Map<string, (at: Route) => Page>} */
const pages = new Map(Object.entries({
  scope: scopePage, role: rolePage, roles: rolesPage, channels: channelsPage, teams: teamsPage, restrictions: restrictionsPage, history: historyPage,
}));

/** @type {(about: string) => Page} */
const notFound = (about) => ({ body: [], show: () => ({ kind: "", title: "Not found", about }) });

const heading = find("h1", "title");
/** @type {{key: string, page: Page} | undefined} */
let open;

onView((view, at) => {
  const key = JSON.stringify([at, view.missing]);
  const arrived = open && key !== open.key;
  if (key !== open?.key) {
    open = { key, page: view.missing ? notFound(view.missing) : (pages.get(at.page)?.(at) ?? notFound("There is no such page.")) };
    find("div", "page").replaceChildren(...open.page.body);
  }
  const { kind, title, about, commands = [] } = open.page.show(view);
  document.title = `${title} · Roles & Permissions`;
  [find("p", "kind").textContent, heading.textContent, find("p", "about").textContent] = [kind, title, about];
  refill(find("div", "commands"), ...(view.read_only ? [] : commands));
  if (arrived) heading.focus();
});

setUpMenu();
setUpReview();
setUpTry();
watchPulse();
find("button", "skip").onclick = () => heading.focus();
addEventListener("hashchange", () => refresh());
phone.onchange = () => refresh();
void refresh();
