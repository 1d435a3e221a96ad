// The page of restrictions, facts and ranks, and the dialog that edits a restriction.
import { ask } from "./ask.js";
import { chosenIn, find, make, offerChoices, showError } from "./dom.js";
import { onView, propose, refresh, state } from "./state.js";
/** @import { Restriction, View } from "./api.js" */

/**
 * @param {View} view
 * @param {Restriction} [rule] none for a new one
 */
function editRule(view, rule) {
  const [dialog, name, message, writes] = [find("dialog", "rule"), find("input", "rule-name"), find("input", "rule-message"), find("input", "rule-writes")];
  const [error, facts] = [find("p", "rule-error"), Object.keys(view.edited.facts ?? {})];
  /** @type {["actions" | "when" | "unless" | "except" | "scopes", string, string[]][]} */
  const lists = [
    ["actions", "Deny these actions", [...new Set([...(rule?.actions ?? []), ...state.permissions.map((p) => p.action).sort()])]],
    ["when", "When all of these are given", facts],
    ["unless", "Unless one of these is given", facts],
    ["except", "Except to these roles", view.roles.map((role) => role.name)],
    ["scopes", "Only in these scopes (none: everywhere)", [".app", ...view.types]],
  ];
  for (const [key, legend, names] of lists) offerChoices(find("fieldset", `rule-${key}`), legend, names, rule?.[key]);
  find("h2", "rule-title").textContent = rule ? `Edit the restriction ${rule.name}` : "New restriction";
  [name.value, name.readOnly, message.value, writes.checked] = [rule?.name ?? "", Boolean(rule), rule?.message ?? "", Boolean(rule?.writes)];
  showError(error);
  find("button", "rule-cancel").onclick = () => dialog.close();
  find("form", "rule-form").onsubmit = (event) => {
    event.preventDefault();
    /** @type {Restriction} */
    const restriction = { name: name.value.trim(), message: message.value.trim(), writes: writes.checked };
    for (const [key] of lists) restriction[key] = chosenIn(find("fieldset", `rule-${key}`));
    if (!rule && view.edited.restrictions.some((other) => other.rule.name === restriction.name)) return showError(error, "A restriction has that name already: edit it, or choose another.");
    propose([{ op: "set_restriction", restriction }]).then(() => dialog.close(), (refusal) => showError(error, refusal));
  };
  dialog.showModal();
}

/**
 * @param {string} title
 * @param {string} note
 * @param {boolean} saved
 * @param {[string, string, () => void][]} buttons the text, the label and the act of each
 * @returns {HTMLElement}
 */
const item = (title, note, saved, buttons) =>
  make("li", { className: saved ? "" : "unsaved" }, make("div", {}, title, make("p", { className: "muted small" }, note)),
    ...buttons.map(([text, ariaLabel, onclick]) => make("button", { type: "button", className: "quiet", ariaLabel, onclick }, text)));

/**
 * @param {"restriction" | "fact"} what
 * @param {string} name
 * @param {string} about
 * @returns {[string, string, () => void]}
 */
const deleteButton = (what, name, about) => ["Delete", `Delete ${what} ${name}`, () =>
  ask({ title: `Delete the ${what} ${name}?`, about, submit: `Delete ${what}` }, () => propose([{ op: `delete_${what}`, name }]))];

/**
 * @param {string} id
 * @param {HTMLElement[]} items
 */
const showList = (id, items) => find("ul", id).replaceChildren(...(items.length ? items : [make("li", { className: "muted" }, "None yet")]));

/** @param {View} view */
function showRanks(view) {
  const list = find("div", "ranks");
  // The fields stay in place while someone is typing in them.
  const names = view.roles.map((role) => role.name).sort((a, b) => (view.saved.ranks[b] ?? 0) - (view.saved.ranks[a] ?? 0));
  if (list.dataset.names !== JSON.stringify(names)) {
    list.dataset.names = JSON.stringify(names);
    list.replaceChildren(...names.map((name) => make("label", {}, make("span", {}, name), make("input", { type: "number", min: "0", max: "100", required: true, ariaLabel: `Rank of ${name}` }))));
  }
  list.querySelectorAll("input").forEach((input, i) => {
    const [role, saved] = [names[i], Object.hasOwn(view.saved.ranks, names[i]) ? view.saved.ranks[names[i]] : 0];
    input.value = String(view.edited.ranks[role]);
    input.classList.toggle("unsaved", input.valueAsNumber !== saved);
    input.onchange = () => {
      if (!input.reportValidity()) return;
      state.edits = state.edits.filter((edit) => edit.op !== "set_rank" || edit.role !== role);
      if (input.valueAsNumber !== saved) state.edits.push({ op: "set_rank", role, rank: input.valueAsNumber });
      void refresh();
    };
  });
}

export function setUpRules() {
  find("button", "new-fact").onclick = () =>
    ask({ title: "New fact", about: "Its name is a-z, 0-9, _ and -. Giving a name again changes its description.", submit: "Add fact", name: true, text: true }, (name, _, description) =>
      propose([{ op: "define_fact", name, description }]),
    );
  onView((view) => {
    find("button", "new-rule").onclick = () => editRule(view);
    const saved = view.saved.restrictions.map(({ rule }) => JSON.stringify(rule));
    showList("restrictions", view.edited.restrictions.map(({ rule, text }) =>
      item(text, rule.message ? `The client is told: ${rule.message}` : "", saved.includes(JSON.stringify(rule)), [
        ["Edit", `Edit restriction ${rule.name}`, () => editRule(view, rule)],
        deleteButton("restriction", rule.name, "What it denies is then decided by the grants alone."),
      ])));
    showList("facts", Object.entries(view.edited.facts ?? {}).map(([name, description]) =>
      item(name, description, view.saved.facts?.[name] === description, [deleteButton("fact", name, "Every client's request that still gives it will be denied.")])));
    showRanks(view);
  });
}
