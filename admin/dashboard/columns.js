// Which of a table's columns are shown. A phone shows one at a time.
import { button, make } from "./dom.js";
import { Picker } from "./picker.js";
/** @import { Column } from "./api.js" */

export const phone = matchMedia("(max-width: 860px)");

/** The choice lasts from page to page. */
const choices = { role: { hidden: new Set(), single: "" }, scope: { hidden: new Set(), single: "" } };

/**
 * @param {"role" | "scope"} by what tells the columns apart
 * @param {(column: Column) => string} nameOf
 * @param {() => void} changed
 * @returns {{controls: HTMLElement[], pick: (columns: Column[]) => Column[]}}
 */
export function columnChooser(by, nameOf, changed) {
  const choice = choices[by];
  /** @type {Column[]} */
  let all = [];
  const picker = new Picker(by === "role" ? "Roles to show" : "Scopes to show", []);
  /** @type {(wanted: (column: Column) => boolean) => () => void} */
  const keep = (wanted) => () => {
    choice.hidden = new Set(all.filter((column) => !wanted(column)).map(nameOf));
    changed();
  };
  picker.element.oninput = keep((column) => picker.chosen.includes(nameOf(column)));
  const quiet = { className: "quiet" };
  const summary = make("summary", {});
  const chooser = make("details", { className: "chooser" }, summary,
    make("div", { tabIndex: -1 }, // so that a click on its text keeps the focus inside
      make("div", { className: "buttons" },
        button("All", keep(() => true), quiet),
        button("Those with a grant", keep((column) => Object.values(column.cells).some((cell) => cell.level || cell.set)), quiet),
        button("None", keep(() => false), quiet)),
      picker.element));
  chooser.addEventListener("focusout", (event) => (chooser.open &&= chooser.contains(/** @type {Node | null} */ (event.relatedTarget))));
  chooser.onkeydown = (event) => {
    if (event.key !== "Escape") return;
    summary.focus();
    chooser.open = false;
  };

  const select = make("select", { className: "column-select", ariaLabel: by === "role" ? "Role" : "Scope" });
  select.onchange = () => {
    choice.single = select.value;
    changed();
  };

  return {
    controls: [chooser, select],
    pick(columns) {
      all = columns;
      [chooser.hidden, select.hidden] = [phone.matches, !phone.matches];
      if (phone.matches) {
        const single = all.find((column) => nameOf(column) === choice.single) ?? all[0];
        select.replaceChildren(...all.map((column) => make("option", { value: nameOf(column), selected: column === single }, nameOf(column))));
        return [single];
      }
      const shown = all.filter((column) => !choice.hidden.has(nameOf(column)));
      summary.textContent = `${shown.length === all.length ? "All" : `${shown.length} of`} ${all.length} ${by}s`;
      if (!picker.element.contains(document.activeElement)) {
        picker.offer(all.map((column) => ({ value: nameOf(column) })));
        picker.chosen = shown.map(nameOf);
      }
      return shown;
    },
  };
}
