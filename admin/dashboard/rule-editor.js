// The dialog that writes a restriction, starting from a ready-made one.
import { textInput } from "./ask.js";
import { button, errorNotice, field, find, make, note, showError } from "./dom.js";
import { Picker } from "./picker.js";
import { propose, state } from "./state.js";
import { scopeName, sentence } from "./words.js";
/** @import { Rule } from "./api.js" */

const dialog = find("dialog", "rule");
const cancel = () => button("Cancel", () => dialog.close());

export function chooseStarter() {
  /** @type {(title: string, about: HTMLElement, rule: Rule) => HTMLElement} */
  const card = (title, about, rule) => make("button", { type: "button", onclick: () => editRule(rule, "") }, make("strong", {}, title), " ", about);
  dialog.replaceChildren(
    make("div", {}, make("h2", { id: "rule-title" }, "New restriction"), note("Start from a ready-made one. You can change every part of it.")),
    make("div", { className: "starters scrolls" },
      ...state.view.starters.map((rule) => card(rule.name, make("small", {}, sentence(rule)), rule)),
      card("Start from nothing", make("small", {}, "Choose the actions, the people and the facts yourself."), { name: "" })),
    make("div", { className: "buttons" }, cancel()),
  );
  dialog.showModal();
}

/**
 * @param {Rule} rule
 * @returns {Record<"actions" | "spare" | "when" | "unless" | "only" | "except" | "scopes", Picker>}
 */
function pickersOf(rule) {
  const { view } = state;
  const actions = view.actions.map(({ name, title, description }) => ({ value: name, label: title, about: description }));
  const defined = view.facts.map(({ name }) => name);
  const facts = [...new Set([...defined, ...(rule.when ?? []), ...(rule.unless ?? [])])].map((value) => ({ value, about: defined.includes(value) ? "" : "new" }));
  const roles = view.roles.map(({ name }) => ({ value: name }));
  return {
    actions: new Picker("Actions to deny", actions, rule.actions),
    spare: new Picker("Actions to leave alone", actions, rule.spare),
    when: new Picker("When all of these facts are given", facts, rule.when, "fact"),
    unless: new Picker("Unless one of these facts is given", facts, rule.unless, "fact"),
    only: new Picker("Only to these roles", roles, rule.only),
    except: new Picker("Except to these roles", roles, rule.except),
    scopes: new Picker("Only in these scopes", [".app", ...view.types].map((value) => ({ value, label: scopeName(value) })), rule.scopes),
  };
}

/**
 * Folds a picker into one line, which says what is chosen.
 * @param {Picker} picker
 * @param {string} none what it means to choose nothing
 * @returns {{element: HTMLDetailsElement, update: () => void}}
 */
function folded(picker, none) {
  const chosen = make("span", { className: "muted" });
  const element = make("details", { className: "fold" }, make("summary", {}, make("b", {}, picker.legend), " ", chosen), picker.element);
  element.ontoggle = () => element.open && element.contains(document.activeElement) && element.scrollIntoView({ block: "nearest" });
  return { element, update: () => void ([element.hidden, chosen.textContent] = [picker.element.hidden, picker.labels.join(", ") || none]) };
}

/**
 * @param {Rule} rule
 * @param {string} was the saved restriction, as the view gave it
 */
export function editRule(rule, was) {
  const { view } = state;
  const exists = view.restrictions.some((other) => other.rule === rule);
  const name = textInput({ value: rule.name, readOnly: exists, required: true, placeholder: "such as no-links" });
  const message = textInput({ value: rule.message ?? "", placeholder: "you are not allowed to do this" });
  const extents = { some: "Only the actions chosen below", writes: "Every write (all that a ban stops), and the actions chosen below", all: "Every action" };
  const extent = make("select", {}, ...Object.entries(extents).map(([value, label]) => make("option", { value }, label)));
  extent.value = rule.all ? "all" : rule.writes ? "writes" : "some";
  const pickers = pickersOf(rule);
  const unchosen = { actions: "none", spare: "none", when: "always", unless: "none", only: "everyone", except: "none", scopes: "everywhere" };
  const folds = Object.entries(pickers).map(([key, picker]) => folded(picker, unchosen[/** @type {keyof unchosen} */ (key)]));
  folds[0].element.open = rule.name === "";
  const [preview, error] = [make("p", { className: "preview", role: "status", tabIndex: 0 }), errorNotice()];

  /** @returns {Rule} */
  function written() {
    const lists = Object.entries(pickers).filter(([, picker]) => !picker.element.hidden).map(([key, picker]) => [key, picker.chosen]);
    return { name: name.value.trim(), message: message.value.trim(), all: extent.value === "all", writes: extent.value === "writes", ...Object.fromEntries(lists) };
  }
  function oninput() {
    [pickers.actions.element.hidden, pickers.spare.element.hidden] = [extent.value === "all", extent.value === "some"];
    for (const fold of folds) fold.update();
    preview.replaceChildren(sentence(written()));
  }
  function onsubmit(/** @type {Event} */ event) {
    event.preventDefault();
    const restriction = written();
    if (!exists && view.restrictions.some((other) => other.rule.name === restriction.name)) return showError(error, "A restriction has that name already: edit it, or choose another name.");
    const newFacts = [...new Set([...pickers.when.chosen, ...pickers.unless.chosen])].filter((fact) => !view.facts.some((other) => other.name === fact));
    propose([...newFacts.map((fact) => ({ op: "define_fact", name: fact, was: "" })), { op: "set_restriction", restriction, was }])
      .then(() => dialog.close(), (refusal) => showError(error, refusal));
  }

  const extentField = field("What to deny", extent);
  extentField.classList.add("wide");
  oninput();
  dialog.replaceChildren(
    make("form", { oninput, onsubmit },
      make("h2", { id: "rule-title" }, exists ? `Edit the restriction ${rule.name}` : "New restriction"),
      preview,
      make("div", { className: "fields scrolls" }, field("Name", name), field("What the user is told", message), extentField,
        make("div", { className: "wide" }, ...folds.map((fold) => fold.element))),
      error,
      make("div", { className: "buttons" }, cancel(), make("button", { className: "primary" }, "Set restriction"))),
  );
  dialog.showModal();
  (exists ? message : name).focus();
}
