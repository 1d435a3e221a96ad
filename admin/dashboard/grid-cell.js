// The choices for one cell. The server says what each would lead to, and why the editor may not make it.
import { call } from "./api.js";
import { button, errorNotice, find, make, note, showError } from "./dom.js";
import { partsOf } from "./route.js";
import { propose, showPageError, state } from "./state.js";
import { capital, chip, levelNames, meaningOf, scopeName, sentence } from "./words.js";
/** @import { Action, Cell, Column, Level } from "./api.js" */

/** @typedef {{level: Level | "inherit", result: Cell, current: boolean, locked?: string}} Choice */

const dialog = find("dialog", "cell");
dialog.addEventListener("click", (event) => {
  const { left, right, top, bottom } = dialog.getBoundingClientRect();
  if (event.target === dialog && (event.x < left || event.x > right || event.y < top || event.y > bottom)) dialog.close();
});
dialog.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const stops = /** @type {HTMLElement[]} */ ([...dialog.querySelectorAll(".option, summary")]).filter((stop) => stop.checkVisibility());
  stops.at((stops.findIndex((stop) => stop === document.activeElement) + step) % stops.length)?.focus();
});

/**
 * @param {Choice} choice
 * @param {Action} action
 * @param {string} followed what the cell inherits from
 * @param {() => void} choose
 * @returns {HTMLElement}
 */
function option({ level, result: { level: result = "no", capped }, current, locked }, action, followed, choose) {
  const meaning = level === "inherit" ? `Follow ${followed} (now ${levelNames[result]})` : meaningOf(level, action);
  const falls = level !== "inherit" && result !== level && `The result would be ${levelNames[result]}${capped ? ", because admin lacks this permission" : ""}.`;
  const disabled = Boolean(locked) || state.view.read_only;
  const remark = locked ? make("small", { className: "locked" }, capital(locked)) : falls && make("small", {}, falls);
  return make("button", { type: "button", className: "option", ariaCurrent: String(current), ariaDisabled: String(disabled), onclick: disabled ? null : choose },
    chip(level), " ", make("span", {}, meaning, remark));
}

/** @param {HTMLElement} control the dialog opens beside it, and stays on the screen */
function place(control) {
  const [cell, box] = [control.getBoundingClientRect(), dialog.getBoundingClientRect()];
  const left = cell.right + box.width + 16 < innerWidth ? cell.right + 8 : cell.left - box.width - 8;
  dialog.style.left = `${Math.max(8, left)}px`;
  dialog.style.top = `${Math.max(8, Math.min(cell.top - 60, innerHeight - box.height - 8))}px`;
}

/**
 * @param {HTMLElement} control
 * @param {Column} column
 * @param {Action} action
 * @returns {Promise<void>}
 */
export async function openCell(control, { scope, role, cells }, action) {
  /** @type {{choices: Choice[], written: string, restricted: string[]}} */
  const answer = await call("cell", { edits: state.edits, scope, role, action: action.name }).catch(showPageError);
  if (!answer || dialog.open) return;
  const [error, { type, id }] = [errorNotice(), partsOf(scope)];
  /** @type {(choice: Choice) => HTMLElement} */
  const toOption = (choice) =>
    option(choice, action, id ? type : "the service's rules", () => {
      const edit = { op: "set_level", scope, role, name: action.name, level: choice.level, was: cells[action.name].was ?? "" };
      propose([edit]).then(() => dialog.close(), (refusal) => showError(error, refusal));
    });
  const isRare = (/** @type {Choice} */ choice) => choice.level.endsWith("own_all") && !choice.current;
  const rules = state.view.restrictions.filter(({ rule }) => answer.restricted.includes(rule.name));
  dialog.replaceChildren(
    make("div", { className: "heading" },
      make("div", {}, make("h2", { id: "cell-title" }, `${action.title} for ${role}`), note(`In ${scopeName(scope)}. ${action.description}`)),
      button("Close", () => dialog.close(), { className: "quiet" })),
    make("div", {}, ...answer.choices.filter((choice) => !isRare(choice)).map(toOption)),
    error,
    make("details", { ontoggle: () => place(control) },
      make("summary", {}, rules.length ? `More, and what restricts it (${rules.length})` : "More"),
      ...answer.choices.filter(isRare).map(toOption),
      make("div", { className: "edits" },
        ...rules.map(({ rule }) => make("p", {}, `${rule.name}: `, sentence(rule))),
        note("Written here: ", answer.written ? make("code", {}, answer.written) : "nothing"))),
  );
  dialog.showModal();
  place(control);
  /** @type {HTMLElement | null} */ (dialog.querySelector(".option[aria-current=true]") ?? dialog.querySelector(".option"))?.focus();
}
