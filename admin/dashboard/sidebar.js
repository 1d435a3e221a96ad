// The lists of scopes and roles, and the search for a channel.
import { call } from "./api.js";
import { ask } from "./ask.js";
import { count, find, make, sequence, showError } from "./dom.js";
import { kindOf, linkTo, onView, propose, showsRules, state } from "./state.js";
/** @import { View } from "./api.js" */

const query = find("input", "find");
const nextSearch = sequence();
/** @type {View | undefined} */
let shown;

/**
 * Fills a list with links to scopes, and keeps the focus where it was.
 * @param {string} id
 * @param {string[]} scopes
 */
function showLinks(id, scopes) {
  const list = find("ul", id);
  const focused = list.contains(document.activeElement) && document.activeElement?.getAttribute("href");
  const links = scopes.map((scope) =>
    make("a", { href: linkTo(scope), title: scope, ariaCurrent: scope === shown?.scope && !showsRules() ? "page" : null }, scope === ".app" ? "App" : scope),
  );
  list.replaceChildren(...links.map((link) => make("li", {}, link)));
  links.find((link) => link.getAttribute("href") === focused)?.focus();
}

/** @type {{channels: string[], total: number}} */
let found = { channels: [], total: 0 };

function showChannels() {
  const text = query.value.trim();
  const [type, ...id] = text.split(":");
  // Any channel can be opened, whether it has modifiers yet or not.
  const typed = shown?.types.includes(type) && id.join(":") ? [text] : [];
  const inUse = [shown?.scope ?? "", ...state.edits.map((edit) => edit.scope ?? "")].filter((scope) => kindOf(scope) === "channel");
  showLinks("channels", [...new Set(text ? [...typed, ...found.channels] : [...found.channels, ...inUse])]);
  find("p", "found").textContent = found.total
    ? `${count(found.total, "channel")} with modifiers${text ? " found" : ""}`
    : typed.length
      ? "It has no saved modifiers."
      : `None ${text ? "found " : ""}with modifiers. Enter type:id to open any channel.`;
}

/** @returns {Promise<void>} */
async function searchChannels() {
  const isLatest = nextSearch();
  try {
    const answer = await call(`dashboard/channels?${new URLSearchParams({ q: query.value.trim() })}`);
    if (!isLatest()) return;
    found = answer;
    showChannels();
  } catch (error) {
    showError(find("p", "error"), error);
  }
}

/** @param {View} view */
function showRoles(view) {
  const items = view.roles.filter((role) => role.custom).map(({ name }) => {
    const onclick = () =>
      ask({ title: `Delete the role “${name}”?`, about: "No grant, modifier, restriction or user may still have it. Members who do are left with their user role.", submit: "Delete role" }, () =>
        propose([{ op: "delete_role", role: name }]),
      );
    return make("li", {}, make("span", { title: name }, name), make("button", { type: "button", className: "quiet", ariaLabel: `Delete role ${name}`, onclick }, "Delete"));
  });
  find("ul", "roles").replaceChildren(...(items.length ? items : [make("li", {}, make("span", { className: "muted small" }, "None yet"))]));
}

export function setUpSidebar() {
  let timer = 0;
  query.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(searchChannels, 150);
  };
  find("form", "find-form").onsubmit = async (event) => {
    event.preventDefault();
    clearTimeout(timer);
    await searchChannels();
    find("ul", "channels").querySelector("a")?.click();
  };
  find("button", "new-role").onclick = () =>
    ask({ title: "New role", about: "Users and members can both hold it. It allows nothing until you grant it something.", submit: "Add role", name: true }, (role) =>
      propose([{ op: "create_role", role }]),
    );
  find("button", "new-type").onclick = () =>
    ask({ title: "New channel type", about: "Its grants apply to every channel of the type.", submit: "Add type", name: true, preset: true }, (scope, preset) =>
      propose([{ op: "create_channel_type", scope }, { op: "preset", scope, preset }], scope),
    );

  onView((view) => {
    if (view.revision !== shown?.revision) void searchChannels();
    shown = view;
    showLinks("app-scope", [".app"]);
    Object.assign(find("a", "rules-link"), { href: `${linkTo(view.scope)}&rules`, ariaCurrent: showsRules() ? "page" : null });
    showLinks("types", view.types);
    showChannels();
    showRoles(view);
    find("span", "revision").textContent = `Revision ${view.revision}`;
  });
}
