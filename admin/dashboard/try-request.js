// The request to try: built from the form, or read from a line of the decision log.
import { find, make } from "./dom.js";
import { Picker } from "./picker.js";
import { partsOf } from "./route.js";
/** @import { View } from "./api.js" */

export const form = find("form", "try-form");
const [extraRoles, facts] = [new Picker("Roles that the user also holds", []), new Picker("Facts given", [])];
find("div", "try-roles").append(extraRoles.element);
find("div", "try-facts").append(facts.element);

/** @type {(name: string) => HTMLInputElement} */
export const control = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/**
 * Gives a select its options, and keeps its choice if that is still there.
 * @param {string} name
 * @param {string[][]} options values and labels
 * @param {string} fallback
 */
function offer(name, options, fallback) {
  const select = control(name);
  const chosen = select.childElementCount ? select.value : fallback;
  select.replaceChildren(...options.map(([value, label = value]) => make("option", { value }, label)));
  select.value = options.some(([value]) => value === chosen) ? chosen : fallback;
}

let followed = "";

/**
 * Brings the form's lists up to date, and points it at the open page when that changes.
 * @param {View} view
 */
export function fillIn(view) {
  /** @type {(...kinds: string[]) => string[][]} */
  const roles = (...kinds) => view.roles.filter((role) => kinds.includes(role.kind)).map(({ name }) => [name]);
  offer("where", [[".app", "The app"], ...view.types.map((type) => [type])], "messaging");
  for (const whose of ["", "target_"]) {
    offer(`${whose}role`, roles("user", "custom"), "user");
    offer(`${whose}channel_role`, [["", "not a member"], ...roles("channel", "custom")], "channel_member");
  }
  facts.offer(view.facts.map(({ name }) => ({ value: name })));
  control("team").readOnly = view.editor;
  const page = JSON.stringify([view.team, view.scope]);
  if (page !== followed) {
    control("team").value = view.team;
    if (view.scope) ({ type: control("where").value, id: control("channel").value } = partsOf(view.scope));
  }
  followed = page;
  adapt(view);
}

/**
 * Shows the fields that fit what has been chosen so far.
 * @param {View} view
 */
export function adapt(view) {
  const inApp = control("where").value === ".app";
  const actions = view.actions.filter(({ level }) => level !== (inApp ? "channel" : "app")).map(({ name, title }) => [name, title]);
  offer("action", actions.sort((a, b) => a[1].localeCompare(b[1])), inApp ? "UpdateUser" : "CreateMessage");
  const kinds = inApp
    ? [["user", "A user's account"], ["app_resource", "A poll or the like"]]
    : [["channel", "The channel"], ["message", "A message"], ["attachment", "An attachment"], ["reaction", "A reaction"], ["thread", "A thread"]];
  offer("kind", [...kinds, ["target", "Another user, by rank"]], kinds[0][0]);
  const kind = control("kind").value;
  const unfit = { channel: inApp, target: kind !== "target", owned: kind === "channel" || kind === "target" };
  for (const element of form.querySelectorAll("[data-channel], [data-target], [data-owned]")) {
    element.toggleAttribute("hidden", Object.entries(unfit).some(([need, lacking]) => lacking && element.hasAttribute(`data-${need}`)));
  }
  find("div", "try-fields").hidden = control("line").value.trim() !== "";
}

/**
 * Points the form at the kind of thing that its action is usually done to.
 * @param {View} view
 */
export function suggestKind({ actions }) {
  const kind = actions.find(({ name }) => name === control("action").value)?.owner_of ?? "";
  if (control("kind").value !== "target") control("kind").value = kind; // adapt replaces a kind that is not on offer
}

let offered = "";

/** @param {string[]} names the roles that a user of the form's team can hold besides its own */
export function offerExtraRoles(names) {
  if (JSON.stringify(names) !== offered) extraRoles.offer(names.map((value) => ({ value })));
  offered = JSON.stringify(names);
}

/** @returns {object} the form as a request of a policy document's tests */
export function formRequest() {
  const text = (/** @type {string} */ name) => control(name).value.trim();
  const on = (/** @type {string} */ name) => control(name).checked;
  const [kind, team] = [text("kind"), text("team")];
  const teams = team ? [team] : [];
  const ofTeam = extraRoles.chosen.filter((name) => name.startsWith("team/"));
  const asked = {
    action: text("action"),
    given: facts.chosen,
    user: { id: "you", role: text("role"), teams: on("outsider") ? [] : teams, banned: on("banned") },
    with_roles: extraRoles.chosen.filter((name) => !ofTeam.includes(name)),
    with_team_roles: team && ofTeam.length ? { [team]: ofTeam } : undefined,
  };
  const owner = on("owns") ? "you" : "someone";
  const target = kind === "target" ? { user: { id: "them", role: text("target_role"), teams } } : undefined;
  if (text("where") === ".app") return target ? { ...asked, target: { ...target, team } } : { ...asked, on: kind === "user" ? { kind, owner, teams } : { kind, owner, team } };
  return {
    ...asked,
    channel_role: text("channel_role") || undefined,
    channel: {
      cid: `${text("where")}:${text("channel") || "any"}`, team, frozen: on("frozen"), disabled: on("disabled"), distinct: on("distinct"),
      created_by: on("creator") ? "you" : target && on("target_creator") ? "them" : "someone",
    },
    on: kind === "channel" || target ? undefined : { kind, owner },
    target: target && { ...target, channel_role: text("target_channel_role") || undefined },
  };
}
