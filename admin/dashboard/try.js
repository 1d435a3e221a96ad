// The panel that explains a request, under the saved policy and the edited one.
import { call } from "./api.js";
import { chosenIn, find, make, offerChoices, sequence } from "./dom.js";
import { kindOf, levelOf, onView, state } from "./state.js";
/** @import { View } from "./api.js" */

/** @typedef {{text: string, decision: {allowed: boolean, reason: string, hints?: string[]}}} Verdict */

const panel = find("aside", "try");
const form = find("form", "try-form");
const nextTry = sequence();
let scope = "";

/**
 * @param {string} name
 * @returns {HTMLInputElement}
 */
const field = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/**
 * Gives a select its options, and keeps its choice if that is still there.
 * @param {string} name
 * @param {[string, string][]} options values and labels
 * @param {string} fallback
 */
function offer(name, options, fallback) {
  const select = field(name);
  const chosen = select.childElementCount ? select.value : fallback;
  select.replaceChildren(...options.map(([value, label]) => make("option", { value }, label)));
  select.value = options.some(([value]) => value === chosen) ? chosen : fallback;
}

/** @param {View} view */
function fillIn(view) {
  const inApp = view.scope === ".app";
  /** @type {(not: string) => [string, string][]} */
  const roles = (not) => view.roles.filter((role) => levelOf(role) !== not).map(({ name }) => [name, name]);
  const actions = new Set(state.permissions.filter((p) => p.level !== (inApp ? "channel" : "app")).map((p) => p.action));
  offer("action", [...actions].sort().map((action) => [action, action]), inApp ? "UpdateUser" : "CreateMessage");
  offer("role", roles("channel"), "user");
  offer("channel_role", [["", "not a member"], ...roles("user")], "channel_member");
  /** @type {[string, string][]} */
  const kinds = inApp
    ? [["user", "A user"], ["app_resource", "A poll or the like"]]
    : [["channel", "The channel"], ["message", "A message"], ["attachment", "An attachment"], ["reaction", "A reaction"], ["thread", "A thread"]];
  offer("kind", [...kinds, ["target", "A target"]], kinds[0][0]);
  offer("target_role", roles("channel"), "user");
  offer("target_channel_role", [["", "not a member"], ...roles("user")], "channel_member");
  const [given, facts] = [find("fieldset", "given"), Object.keys({ ...view.saved.facts, ...view.edited.facts })];
  offerChoices(given, "Facts given", facts, chosenIn(given));
  given.hidden = facts.length === 0;
  if (view.scope !== scope) field("cid").value = kindOf(view.scope) === "type" ? `${view.scope}:any` : view.scope;
  scope = view.scope;
}

/** @returns {object} the form as a request of a policy document's tests */
function request() {
  const [kind, team] = [field("kind").value, field("team").value.trim()];
  const on = (/** @type {string} */ name) => field(name).checked;
  const teams = field("teams").value.split(",").map((name) => name.trim()).filter(Boolean);
  const asked = { action: field("action").value, given: chosenIn(find("fieldset", "given")), user: { id: "you", role: field("role").value, teams, banned: on("banned") } };
  const owner = on("owns") ? "you" : "someone";
  const target = kind === "target" ? { user: { id: "them", role: field("target_role").value, teams: team ? [team] : [] } } : undefined;
  if (scope === ".app" && target) return { ...asked, target };
  if (scope === ".app") return { ...asked, on: kind === "user" ? { kind, owner, teams: team ? [team] : [] } : { kind, owner, team } };
  return {
    ...asked,
    channel_role: field("channel_role").value || undefined,
    channel: { cid: field("cid").value.trim(), created_by: on("creator") ? "you" : target && on("target_creator") ? "them" : "someone", team, frozen: on("frozen"), disabled: on("disabled"), distinct: on("distinct") },
    on: kind === "channel" || target ? undefined : { kind, owner },
    target: target && { ...target, channel_role: field("target_channel_role").value || undefined },
  };
}

/**
 * @param {string} title
 * @param {Verdict} verdict
 * @returns {HTMLElement}
 */
function card(title, { text, decision }) {
  const badge = make("span", { className: `badge ${decision.allowed ? "good" : "bad"}` }, decision.allowed ? "Allowed" : "Denied");
  return make(
    "section",
    { className: "verdict", ariaLabel: title },
    make("div", { className: "heading" }, make("strong", {}, title), badge),
    make("p", {}, text),
    make("ul", {}, ...(decision.hints ?? []).map((hint) => make("li", {}, hint))),
  );
}

/** @returns {Promise<void>} */
async function explain() {
  if (panel.hidden) return;
  const [isLatest, kind, verdicts] = [nextTry(), field("kind").value, find("div", "verdicts")];
  for (const element of form.querySelectorAll("[data-channel], [data-target]")) {
    element.toggleAttribute("hidden", (element.hasAttribute("data-channel") && scope === ".app") || (element.hasAttribute("data-target") && kind !== "target"));
  }
  form.querySelector("[data-owned]")?.toggleAttribute("hidden", kind === "channel" || kind === "target");
  find("span", "owns-label").textContent = kind === "user" ? "It is the user itself" : "It is the user's own";
  try {
    /** @type {{saved: Verdict, edited: Verdict}} */
    const { saved, edited } = await call("dashboard/try", { edits: state.edits, request: request() });
    if (isLatest()) verdicts.replaceChildren(...(state.edits.length ? [card("With your edits", edited)] : []), card("As saved", saved));
  } catch (error) {
    if (isLatest()) verdicts.replaceChildren(make("p", { className: "notice bad" }, error instanceof Error ? error.message : String(error)));
  }
}

export function setUpTry() {
  const opener = find("button", "open-try");
  opener.onclick = find("button", "close-try").onclick = () => {
    panel.hidden = !panel.hidden;
    opener.ariaExpanded = String(!panel.hidden);
    (panel.hidden ? opener : field("action")).focus();
    void explain();
  };
  form.oninput = explain;
  form.onsubmit = (event) => event.preventDefault();
  onView((view) => {
    fillIn(view);
    void explain();
  });
}
