// Which roles the table shows, and in what order.
import { chosenIn, find, offerChoices } from "./dom.js";
import { levelOf, listOf } from "./state.js";
/** @import { Role, View } from "./api.js" */

/** @type {Set<string>} */
let hidden = new Set();

/** @type {(view: View, role: Role) => boolean} */
const hasSomething = ({ saved }, { name }) => listOf(saved.grants, name).length + listOf(saved.modifiers, name).length > 0;

/**
 * The order follows the saved policy, so that no column moves under an edit.
 * @param {View} view
 * @returns {Role[]}
 */
function inOrder(view) {
  /** @type {((role: Role) => boolean)[]} */
  const first = [
    ({ name }) => listOf(view.saved.modifiers, name).length > 0,
    ({ name }) => name === "user" || name === "channel_member",
    ({ name }) => !Object.hasOwn(view.saved.ranks, name), // just created
    (role) => hasSomething(view, role) && !role.name.startsWith("global_"),
    (role) => hasSomething(view, role),
    () => true,
  ];
  const place = (/** @type {Role} */ role) => first.findIndex((test) => test(role));
  // A channel role never counts in the app, and shows there only to be cleared.
  return view.roles.filter((role) => view.scope !== ".app" || levelOf(role) !== "channel" || hasSomething(view, role)).sort((a, b) => place(a) - place(b));
}

/**
 * Brings the chooser up to date, and returns the roles that are chosen.
 * @param {View} view
 * @param {() => void} changed
 * @returns {Role[]}
 */
export function columnsOf(view, changed) {
  const [roles, choices] = [inOrder(view), find("fieldset", "role-choices")];
  const [names, shown] = [roles.map((role) => role.name), roles.filter((role) => !hidden.has(role.name))];
  const chooser = find("details", "role-chooser");
  chooser.ontoggle = () => chooser.open && offerChoices(choices, "Roles to show", names, shown.map((role) => role.name));
  if (chooser.open && !choices.contains(document.activeElement)) offerChoices(choices, "Roles to show", names, shown.map((role) => role.name));
  find("summary", "role-count").textContent = shown.length === roles.length ? `All ${roles.length} roles` : `${shown.length} of ${roles.length} roles`;

  /** @type {(wanted: (role: Role) => boolean) => () => void} */
  const choose = (wanted) => () => {
    hidden = new Set(roles.filter((role) => !wanted(role)).map((role) => role.name));
    changed();
  };
  choices.onchange = choose((role) => chosenIn(choices).includes(role.name));
  find("button", "roles-all").onclick = choose(() => true);
  find("button", "roles-none").onclick = choose(() => false);
  find("button", "roles-holding").onclick = choose((role) => hasSomething(view, role));
  return shown;
}
