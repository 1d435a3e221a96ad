// The page of one scope: what each role may do in the app, in a channel type or on a channel.
import { ask, textInput } from "./ask.js";
import { button, make } from "./dom.js";
import { newGrid } from "./grid.js";
import { go, partsOf } from "./route.js";
import { propose } from "./state.js";
/** @import { Column, Grid, View } from "./api.js" */
/** @import { Page } from "./route.js" */

const presets = {
  messaging: "Messaging: private chat between members",
  "members-only": "Members only: as Messaging, and nothing for those who have left",
  broadcast: "Broadcast: moderators post, members read and react",
  "reply-only": "Reply-only: as Broadcast, and members reply in threads",
  livestream: "Livestream: open to everyone",
  commerce: "Commerce: support chat that guests may open",
  gaming: "Gaming: channels that the server makes",
};

const presetSelect = () => make("select", {}, ...Object.entries(presets).map(([value, label]) => make("option", { value }, label)));

export function askForType() {
  const fields = { Name: textInput({ required: true }), "Start from": presetSelect() };
  ask({ title: "New channel type", about: "Its grants apply to every channel of the type.", submit: "Add type", fields }, ({ Name: scope, "Start from": preset }) =>
    propose([{ op: "create_channel_type", scope }, { op: "preset", scope, preset }], () => go({ scope })));
}

const everyday = ["guest", "user", "channel_member"];
const staff = ["channel_moderator", "moderator", "admin"];

/**
 * Puts the common roles first. The order follows the saved policy, so that no column moves under an edit.
 * @param {View} view
 * @param {Column[]} columns
 * @returns {Column[]}
 */
function inOrder({ roles }, columns) {
  const placeOf = (/** @type {Column} */ { role: name, cells }) => {
    const role = roles.find((other) => other.name === name);
    const written = Object.values(cells).some((cell) => cell.was || (cell.level && !cell.unsaved));
    return [
      ...everyday.map((other) => other === name),
      role?.was === "", // just created
      role?.kind === "team",
      ...staff.map((other) => other === name),
      written && !name.startsWith("global_"),
      written,
      true,
    ].indexOf(true);
  };
  const places = new Map(columns.map((column) => [column, placeOf(column)]));
  return columns.toSorted((a, b) => Number(places.get(a)) - Number(places.get(b)));
}

/**
 * @param {View} view
 * @param {string} scope
 * @param {string} title
 * @returns {HTMLElement[]}
 */
function commandsOf({ team, was, builtin_types }, scope, title) {
  const { type, id } = partsOf(scope);
  const isOperatorsType = !team && !id && type !== ".app";
  const usePreset = () =>
    ask({ title: `Use a preset for ${title}`, about: "It replaces the grants of every role here.", submit: "Use preset", fields: { "Start from": presetSelect() } }, (answers) =>
      propose([{ op: "preset", scope, preset: answers["Start from"], was }]));
  const about = team || id ? "Every cell that is set here goes back to inherited." : "Built-in roles get their default grants back, and custom roles have nothing here.";
  const reset = () => ask({ title: `Reset ${title}?`, about, submit: "Reset scope" }, () => propose([{ op: "reset_grants", scope, was }]));
  const remove = () =>
    ask({ title: `Delete the type ${title}?`, about: "Its channels lose their own rules, and every user's request in them is denied.", submit: "Delete type" }, () =>
      propose([{ op: "delete_channel_type", scope, was }], () => go({ scope: "messaging" })));
  return [
    isOperatorsType ? [button("Use a preset", usePreset)] : [],
    [button("Reset", reset)],
    isOperatorsType && !builtin_types.includes(type) ? [button("Delete type", remove, { className: "danger" })] : [],
  ].flat();
}

/** @returns {Page} */
export function scopePage() {
  const table = newGrid("role");
  return {
    body: table.body,
    show(view) {
      const [scope, grid] = [String(view.scope), /** @type {Grid} */ (view.grid)];
      table.show({ ...grid, columns: inOrder(view, grid.columns) });
      const parts = partsOf(scope);
      const inTeam = view.team ? " in this team" : "";
      const [kind, title, about] = parts.type === ".app"
        ? ["Outside channels", "App", `What each role may do with users, polls and moderation${inTeam}.`]
        : parts.id
          ? ["Channel", parts.scope, `This channel follows ${parts.type}${inTeam}, except where a cell is set here.`]
          : ["Channel type", parts.type, `What each role may do in every ${parts.type} channel${inTeam}. A person may do what any of their roles may.`];
      return { kind, title, about, commands: commandsOf(view, scope, title) };
    },
  };
}
