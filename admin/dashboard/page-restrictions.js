// The page of restrictions, and of the facts that they read.
import { ask, textInput } from "./ask.js";
import { button, make, note, refill } from "./dom.js";
import { chooseStarter, editRule } from "./rule-editor.js";
import { propose } from "./state.js";
import { sentence } from "./words.js";
/** @import { View } from "./api.js" */
/** @import { Child } from "./dom.js" */
/** @import { Page } from "./route.js" */

/** @param {View["facts"][number]} [fact] none for a new one */
function askForFact(fact) {
  const about = "Nothing happens until the server's code gives this fact with a request. A name is made of a-z, 0-9, _ and -.";
  const fields = { Name: textInput({ required: true, value: fact?.name ?? "", readOnly: Boolean(fact) }), Description: textInput({ value: fact?.description ?? "" }) };
  ask({ title: fact ? `Edit the fact ${fact.name}` : "New fact", about, submit: fact ? "Set fact" : "Add fact", fields }, ({ Name, Description }) =>
    propose([{ op: "define_fact", name: Name, description: Description, was: fact?.was ?? "" }]));
}

const onDeletion = { restriction: "What it denies is then decided by the grants alone.", fact: "Every request that still gives this fact will be denied." };

/** @returns {Page} */
export function restrictionsPage() {
  const sheet = make("div", { className: "scroller sheet", tabIndex: 0, role: "group", ariaLabel: "Restrictions and facts" });
  return {
    body: [sheet],
    show(view) {
      const editable = !view.read_only && !view.team;
      /** @type {(what: "restriction" | "fact", name: string, saved: {was: string, unsaved: boolean}, edit: () => void, ...text: Child[]) => HTMLElement} */
      const item = (what, name, { was, unsaved }, edit, ...text) => {
        const remove = () => ask({ title: `Delete the ${what} ${name}?`, about: onDeletion[what], submit: `Delete ${what}` }, () => propose([{ op: `delete_${what}`, name, was }]));
        return make("li", { className: unsaved ? "unsaved" : "" },
          make("div", { className: "grows" }, make("p", { className: "name" }, name), ...text),
          editable && make("div", { className: "buttons" },
            button("Edit", edit, { className: "quiet", ariaLabel: `Edit ${what} ${name}` }),
            button("Delete", remove, { className: "quiet", ariaLabel: `Delete ${what} ${name}` })));
      };
      /** @type {(ariaLabel: string, items: HTMLElement[]) => HTMLElement} */
      const list = (ariaLabel, items) => make("ul", { className: "rows", ariaLabel }, ...(items.length ? items : [make("li", { className: "muted" }, "There are none yet.")]));

      refill(sheet,
        make("section", {},
          view.team !== "" && make("p", { className: "locked muted" }, "Restrictions bind every team, so they cannot be changed within one."),
          list("Restrictions", view.restrictions.map((saved) => {
            const { rule } = saved;
            return item("restriction", rule.name, saved, () => editRule(rule, saved.was), sentence(rule), Boolean(rule.message) && note(`The user is told: ${rule.message}`));
          }))),
        make("section", {},
          make("div", { className: "heading" }, make("h2", {}, "Facts"), editable && button("New fact", () => askForFact())),
          make("p", { className: "muted" }, "A fact is something that the server's code says about a request, such as that the user is new."),
          list("Facts", view.facts.map((fact) => item("fact", fact.name, fact, () => askForFact(fact), note(fact.description))))));
      return {
        kind: "Safety",
        title: "Restrictions",
        about: "A restriction denies an action even to those whose roles allow it.",
        commands: editable ? [button("New restriction", chooseStarter, { className: "primary" })] : [],
      };
    },
  };
}
