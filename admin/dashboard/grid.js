// The table with a row for each action. Its columns are the roles of one scope, or the scopes of one role.
import { textInput } from "./ask.js";
import { columnChooser } from "./columns.js";
import { count, isFound, make } from "./dom.js";
import { openCell } from "./grid-cell.js";
import { legendOf } from "./grid-legend.js";
import { moveWithKeys } from "./grid-keys.js";
import { linkTo, partsOf } from "./route.js";
import { state } from "./state.js";
import { levelNames, roleKinds } from "./words.js";
/** @import { Action, Cell, Column, Grid } from "./api.js" */

/** @type {(column: Column) => string} */
function scopeTitle(column) {
  const { scope } = partsOf(column.scope);
  return scope === ".app" ? "App" : scope;
}

/**
 * @param {"role" | "scope"} by
 * @param {Column} column
 * @returns {HTMLElement}
 */
function columnHeader(by, column) {
  const role = state.view.roles.find(({ name }) => name === column.role);
  const { scope } = partsOf(column.scope);
  const [name, kind, href] = by === "role"
    ? [column.role, role && roleKinds[role.kind], linkTo({ role: column.role })]
    : [scopeTitle(column), scope === ".app" ? "outside channels" : "channel type", linkTo({ scope })];
  const parts = name.split(/(?<=[_/])/).flatMap((part) => [part, make("wbr", {})]);
  return make("th", { scope: "col" }, make("a", { href, tabIndex: -1 }, ...parts, make("small", {}, kind)));
}

/**
 * @param {HTMLElement} td
 * @param {string} name
 * @param {Cell} cell
 * @param {boolean} inherits whether the cell's scope follows another
 */
function paintCell(td, name, { level = "no", set, unsaved, capped, barred, locked }, inherits) {
  const control = /** @type {HTMLElement} */ (td.firstChild);
  const looks = { set, inherited: inherits && !set, barred, locked };
  control.className = ["level", ...Object.entries(looks).filter(([, on]) => on).map(([look]) => look)].join(" ");
  control.dataset.level = level;
  control.textContent = levelNames[level];
  control.title = locked ?? "";
  const remarks = [set && (inherits ? "set here" : "not the default"), looks.inherited && "inherited", capped && "capped", barred && "always restricted", locked && "locked", unsaved && "unsaved"];
  control.ariaLabel = `${name}: ${[levelNames[level], ...remarks.filter(Boolean)].join(", ")}`;
  td.classList.toggle("unsaved", Boolean(unsaved));
  td.children[1]?.remove();
  if (capped) td.append(make("small", { ariaHidden: "true" }, "capped"));
}

/**
 * @param {"role" | "scope"} by what tells the columns apart
 * @returns {{body: HTMLElement[], show: (grid: Grid) => void}}
 */
export function newGrid(by) {
  const nameOf = by === "role" ? (/** @type {Column} */ column) => column.role : scopeTitle;
  const search = textInput({ type: "search", ariaLabel: "Search actions", placeholder: "Search actions", oninput: render });
  const filter = make("select", { ariaLabel: "Actions to show", onchange: render },
    make("option", { value: "" }, "Every action"), make("option", { value: "level" }, "Only granted"), make("option", { value: "set" }, "Only changed"));
  const chooser = columnChooser(by, nameOf, render);
  const legend = make("ul", { className: "legend", ariaLabel: "Legend" });
  const table = make("table", { ariaLabel: "Permissions" });
  const noMatch = make("p", { className: "muted" }, "No action matches.");
  const keepTabStop = moveWithKeys(table);

  /** @type {Grid} */ let grid;
  /** @type {Column[]} */ let columns = [];
  /** @type {{action: Action, tr: HTMLTableRowElement, restricted: HTMLElement}[]} */ let rows = [];
  let layout = "";

  /**
   * @param {Action} action
   * @returns {HTMLElement}
   */
  function newRow(action) {
    const restricted = make("span", { className: "restricted" });
    const cells = columns.map((column, i) => {
      if (!column.cells[action.name]) return make("td", {});
      const control = make("button", { type: "button", tabIndex: -1, ariaHasPopup: "dialog" });
      control.onclick = () => openCell(control, columns[i], action);
      return make("td", {}, control);
    });
    const tr = make("tr", {}, make("th", { scope: "row" }, make("b", {}, action.title), " ", restricted, make("small", {}, action.description)), ...cells);
    rows.push({ action, tr, restricted });
    return tr;
  }

  /** @param {[string, Action][]} actions each with its heading */
  function build(actions) {
    rows = [];
    const groups = [...new Set(actions.map(([topic]) => topic))].map((topic) =>
      make("tbody", {},
        make("tr", {}, make("th", { scope: "rowgroup", colSpan: columns.length + 1 }, make("span", {}, topic))),
        ...actions.filter(([under]) => under === topic).map(([, action]) => newRow(action))));
    table.replaceChildren(make("thead", {}, make("tr", {}, make("th", { scope: "col" }, "Action"), ...columns.map((column) => columnHeader(by, column)))), ...groups);
  }

  /**
   * An edited cell passes every filter, so that no row goes under an edit.
   * @param {Action} action
   * @returns {boolean}
   */
  function matches(action) {
    const wanted = /** @type {"" | "level" | "set"} */ (filter.value);
    return isFound(search.value, [action.title, action.name, action.id, action.topic, action.description]) &&
      (!wanted || columns.some(({ cells }) => cells[action.name]?.[wanted] || cells[action.name]?.unsaved));
  }

  function render() {
    columns = chooser.pick(grid.columns);
    // What is saved on a channel or in a team comes first. Unsaved edits do not move a row.
    const isSetHere = (/** @type {Action} */ action) => by === "role" && grid.columns.some((column) => column.inherits && column.cells[action.name]?.was);
    const actions = state.view.actions.filter((action) => (columns.length ? columns : grid.columns).some((column) => column.cells[action.name]));
    /** @type {[string, Action][]} */
    const headed = actions.sort((a, b) => Number(isSetHere(b)) - Number(isSetHere(a))).map((action) => [isSetHere(action) ? "Set here" : action.topic, action]);
    const next = JSON.stringify([columns.map(nameOf), headed]);
    if (next !== layout) build(headed);
    layout = next;

    for (const { action, tr, restricted } of rows) {
      tr.hidden = !matches(action);
      if (tr.hidden) continue;
      const rules = grid.restricted[action.name] ?? [];
      [restricted.textContent, restricted.title] = [rules.length ? count(rules.length, "restriction") : "", rules.join(", ")];
      columns.forEach((column, i) => {
        const cell = column.cells[action.name];
        if (cell) paintCell(tr.cells[i + 1], `${action.title} ${by === "role" ? "for" : "in"} ${nameOf(column)}`, cell, column.inherits);
      });
    }
    for (const group of table.tBodies) group.hidden = !group.querySelector("tr:not(:first-child, [hidden])");
    noMatch.hidden = rows.some((row) => !row.tr.hidden);
    keepTabStop();
  }

  return {
    body: [make("div", { className: "toolbar" }, search, filter, ...chooser.controls), legend, make("div", { className: "scroller grid" }, table, noMatch)],
    show(next) {
      grid = next;
      legend.replaceChildren(...legendOf(grid));
      render();
    },
  };
}
