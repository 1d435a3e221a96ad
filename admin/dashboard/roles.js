// What can be done to a role as a whole: create, copy, rank and delete.
import { ask, textInput } from "./ask.js";
import { make } from "./dom.js";
import { go } from "./route.js";
import { propose, showPageError, state } from "./state.js";
/** @import { Role } from "./api.js" */

const rankField = { type: "number", min: "0", max: "100", required: true };

/** @type {(name: string) => string} */
const fullName = (name) => (state.view.team ? `team/${name.replace(/^team\//, "")}` : name);

/** @type {(role: Role) => boolean} */
export const canDelete = (role) => role.kind === (state.view.team ? "team" : "custom");

export function askForRole() {
  const { team } = state.view;
  const about = "It allows nothing until you grant it something. Its rank decides who can act on its holders, and who can give it.";
  ask({ title: "New role", about, submit: "Add role", fields: { Name: textInput({ required: true }), Rank: textInput({ ...rankField, value: "0" }) } }, ({ Name, Rank }) =>
    propose([{ op: "new_role", team, role: fullName(Name), rank: Number(Rank) }], () => go({ role: fullName(Name) })));
}

/** @param {Role} role */
export function askToCopy(role) {
  const { team } = state.view;
  const about = team
    ? `The new role belongs to this team. It gets what ${role.name} may do here, on the team's channels too. Restrictions that name ${role.name} will not name the new role.`
    : `The new role gets the grants of ${role.name}, its rules on single channels, and its place in restrictions. What teams have set for ${role.name} is not copied.`;
  const fields = { Name: textInput({ required: true }), Rank: textInput({ ...rankField, value: String(role.rank) }) };
  ask({ title: `Copy ${role.name}`, about, submit: "Copy role", fields }, ({ Name, Rank }) =>
    propose([{ op: "new_role", team, role: fullName(Name), rank: Number(Rank), from: role.name }], () => go({ role: fullName(Name) })));
}

/** @param {Role} role */
export function askToDelete(role) {
  const { team } = state.view;
  const about = `Its grants go with it, ${team ? "on the team's channels too" : "on channels and in teams too, and restrictions stop naming it"}. Those who hold it are left with their other roles.`;
  ask({ title: `Delete the role ${role.name}?`, about, submit: "Delete role" }, () =>
    propose([{ op: "remove_role", team, role: role.name }], () => go({ page: "roles" })));
}

/**
 * @param {Role} role
 * @returns {HTMLElement} a field for the role's rank, or only the number if it cannot be changed here
 */
export function rankControl(role) {
  const { team, read_only } = state.view;
  if (read_only || role.locked || (team && role.kind !== "team")) return make("span", { className: "rank" }, String(role.rank));
  const input = textInput({ ...rankField, className: "rank", ariaLabel: `Rank of ${role.name}`, value: String(role.rank) });
  input.onchange = () => {
    if (!input.reportValidity()) return;
    propose([{ op: team ? "set_team_role" : "set_rank", team, role: role.name, rank: input.valueAsNumber, was: role.was }]).catch((refusal) => {
      input.value = String(role.rank);
      showPageError(refusal);
    });
  };
  return input;
}
