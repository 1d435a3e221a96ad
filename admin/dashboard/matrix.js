// The table of roles and permissions. Each action has one row, which opens into its other forms.
import { grantCell, holds, modifierCell } from "./cells.js";
import { columnsOf } from "./columns.js";
import { find, make } from "./dom.js";
import { kindOf, levelOf, listOf, onView, state } from "./state.js";
/** @import { Permission, Role, View } from "./api.js" */
/** @import { Cell } from "./cells.js" */

/**
 * @typedef {{tr: HTMLElement, permission: Permission, cells: Cell[], opener?: HTMLElement}} Row
 * @typedef {{rows: Row[], opener: HTMLElement, restricted: HTMLElement, others: HTMLElement[]}} Action
 */

const table = find("table", "matrix");
const search = find("input", "search");
const onlyGranted = find("input", "only-granted");
const onlyDiffers = find("input", "only-differs");
const allForms = find("input", "all-forms");

/** @type {Map<string, Action>} */
const actions = new Map();
/** @type {Set<string>} */
const opened = new Set();
let layout = "";

const isPlain = (/** @type {Permission} */ p) => !p.owner && p.same_team;

/**
 * @param {Role} role
 * @returns {HTMLElement}
 */
function columnHeader(role) {
  const parts = role.name.split(/(?<=_)/).flatMap((part) => [part, make("wbr", {})]);
  return make("th", { scope: "col" }, ...parts, make("small", {}, { user: "user role", channel: "channel role", either: "custom" }[levelOf(role)]));
}

/**
 * @param {Permission} p
 * @param {number} columns
 * @param {() => void} changed
 * @returns {Action}
 */
function newAction(p, columns, changed) {
  const onclick = () => {
    if (!opened.delete(p.action)) opened.add(p.action);
    changed();
  };
  const opener = make("button", { type: "button", className: "quiet opener", tabIndex: -1, ariaLabel: `Other forms of ${p.id}`, onclick });
  return { rows: [], opener, restricted: make("span", { className: "badge warn" }, "restricted"), others: Array.from({ length: columns }, () => make("small", {})) };
}

/**
 * @param {Permission} p
 * @param {Action} action
 * @returns {HTMLElement}
 */
function rowHeader(p, { opener, restricted }) {
  // A form's name is its action's, and then its conditions in brackets.
  const name = isPlain(p) ? p.name : p.name.slice(p.name.lastIndexOf("(") + 1, -1);
  const parts = [make("span", {}, name), " ", ...(isPlain(p) ? [restricted, " "] : []), make("code", {}, p.id)];
  return make("th", { scope: "row", title: `${p.id}: ${p.description}` }, make("div", {}, ...(isPlain(p) ? [opener] : []), ...parts));
}

/**
 * @param {string} scope
 * @param {Role[]} roles
 * @param {() => void} changed
 */
function build(scope, roles, changed) {
  const kind = kindOf(scope);
  table.replaceChildren(make("thead", {}, make("tr", {}, make("th", { scope: "col" }, "Permission"), ...roles.map(columnHeader))));
  actions.clear();
  find("p", "description").replaceChildren();
  let topic = "";
  for (const permission of state.permissions.filter((p) => p.level !== (kind === "app" ? "channel" : "app"))) {
    if (permission.topic !== topic) {
      topic = permission.topic;
      table.append(make("tbody", {}, make("tr", { className: "topic" }, make("th", { scope: "rowgroup", colSpan: roles.length + 1 }, make("span", {}, topic)))));
    }
    const action = actions.get(permission.action) ?? newAction(permission, roles.length, changed);
    const cells = roles.map((role) => (kind === "channel" ? modifierCell : grantCell)(scope, role.name, permission.id));
    if (isPlain(permission)) cells.forEach((cell, i) => cell.td.append(action.others[i]));
    const tr = make("tr", { className: isPlain(permission) ? "plain" : "" }, rowHeader(permission, action), ...cells.map((cell) => cell.td));
    const describe = () => find("p", "description").replaceChildren(make("code", {}, permission.id), " ", permission.description);
    tr.addEventListener("focusin", describe);
    tr.addEventListener("mouseenter", describe);
    table.lastElementChild?.append(tr);
    action.rows.push({ tr, permission, cells, opener: isPlain(permission) ? action.opener : undefined });
    actions.set(permission.action, action);
  }
}

/**
 * The filters look at the saved policy too, so that no row goes under an edit.
 * @param {View} view
 * @param {Role[]} roles
 * @param {Permission} p
 * @returns {boolean}
 */
function matches(view, roles, p) {
  const text = [p.id, p.name, p.action, p.topic, p.description].join(" ").toLowerCase();
  /** @type {(test: (rules: View["saved"], role: string) => boolean) => boolean} */
  const forAnyone = (test) => roles.some(({ name }) => test(view.saved, name) || test(view.edited, name));
  /** @type {(rules: View["saved"], role: string) => boolean} */
  const differs = (rules, role) =>
    kindOf(view.scope) === "channel"
      ? [p.id, `!${p.id}`].some((modifier) => listOf(rules.modifiers, role).includes(modifier))
      : holds(rules, role, p.id) !== listOf(view.defaults, role).includes(p.id);
  return search.value.toLowerCase().split(/\s+/).every((word) => text.includes(word)) &&
    (!onlyGranted.checked || forAnyone((rules, role) => holds(rules, role, p.id))) && (!onlyDiffers.checked || forAnyone(differs));
}

/**
 * @param {View} view
 * @param {Role[]} roles
 */
function paint(view, roles) {
  for (const [name, { rows, opener, restricted, others }] of actions) {
    const [[plain, ...forms], wanted] = [rows, rows.filter((row) => matches(view, roles, row.permission))];
    const open = allForms.checked !== opened.has(name);
    plain.tr.hidden = wanted.length === 0;
    // A form that is the reason for its action to be listed shows by itself.
    for (const row of forms) row.tr.hidden = plain.tr.hidden || !(open || (wanted.includes(row) && (onlyDiffers.checked || !wanted.includes(plain))));
    for (const row of rows) if (!row.tr.hidden) for (const cell of row.cells) cell.paint(view);
    [opener.ariaExpanded, opener.textContent] = [String(open), open ? "▾" : "▸"];
    [restricted.hidden, restricted.title] = [!view.restricted[name], `By ${view.restricted[name]?.join(", ")}`];
    roles.forEach((role, i) => {
      const folded = forms.filter(({ tr, permission }) => tr.hidden && holds(view.edited, role.name, permission.id)).map((row) => row.permission);
      others[i].textContent = folded.map((p) => [p.owner && "own", !p.same_team && "any team"].filter(Boolean).join(", ")).join("; ");
    });
  }
  for (const group of table.tBodies) group.hidden = !group.querySelector("tr:not(.topic, [hidden])");
  const [first] = shownRows();
  const filters = [onlyGranted, onlyDiffers].filter((box) => box.checked).map((box) => `“${box.labels?.[0].textContent?.trim()}”`);
  Object.assign(find("p", "no-match"), { hidden: Boolean(first), textContent: `No permission matches${filters.length ? ` under ${filters.join(" and ")}` : ""}.` });
  if (!table.contains(document.activeElement)) setTabStop(first?.cells[0]?.control);
}

/** @returns {Row[]} */
const shownRows = () => [...actions.values()].flatMap((action) => action.rows).filter((row) => !row.tr.hidden);

/**
 * The table is one stop for the Tab key, and the arrow keys move within it.
 * @param {HTMLElement} [control]
 */
function setTabStop(control) {
  table.querySelector('[tabindex="0"]')?.setAttribute("tabindex", "-1");
  control?.setAttribute("tabindex", "0");
}

/** @param {KeyboardEvent} event */
function move(event) {
  const shown = shownRows();
  const y = shown.findIndex((row) => row.tr.contains(document.activeElement));
  const stopsOf = (/** @type {Row} */ row) => [row.opener ?? row.cells[0]?.control, ...row.cells.map((cell) => cell.control)];
  const x = y < 0 ? 0 : stopsOf(shown[y]).findLastIndex((stop) => stop === document.activeElement);
  /** @type {Record<string, number[]>} */
  const steps = { ArrowUp: [0, -1], ArrowDown: [0, 1], ArrowLeft: [-1, 0], ArrowRight: [1, 0], PageUp: [0, -12], PageDown: [0, 12], Home: [-Infinity, 0], End: [Infinity, 0] };
  if (y < 0 || !Object.hasOwn(steps, event.key) || event.altKey || event.metaKey) return;
  event.preventDefault();
  /** @type {<T>(list: T[], i: number) => T} */
  const nearest = (list, i) => list[Math.max(0, Math.min(list.length - 1, i))];
  nearest(stopsOf(nearest(shown, y + steps[event.key][1])), x + steps[event.key][0])?.focus();
}

export function setUpMatrix() {
  /** @type {View | undefined} */
  let shown;
  const render = () => {
    if (!shown) return;
    const roles = columnsOf(shown, render);
    const next = JSON.stringify([shown.scope, roles.map((role) => role.name), state.permissions.length]);
    if (next !== layout) build(shown.scope, roles, render);
    layout = next;
    paint(shown, roles);
  };
  search.oninput = onlyGranted.onchange = onlyDiffers.onchange = render;
  allForms.onchange = () => {
    opened.clear();
    render();
  };
  table.onkeydown = move;
  table.addEventListener("focusin", (event) => setTabStop(/** @type {HTMLElement} */ (event.target)));
  find("button", "skip").onclick = () => search.focus();
  const chooser = find("details", "role-chooser");
  addEventListener("pointerdown", (event) => (chooser.open &&= event.composedPath().includes(chooser)));

  onView((view) => {
    const isChannel = kindOf(view.scope) === "channel";
    // A channel opens on its modifiers.
    if (view.scope !== shown?.scope && (isChannel || kindOf(shown?.scope ?? "") === "channel")) onlyDiffers.checked = Object.keys(view.edited.modifiers ?? {}).length > 0;
    onlyDiffers.title = isChannel ? "From its type" : "From the default grants";
    shown = view;
    render();
    find("span", "legend").textContent = isChannel ? "✓ and – are inherited. Press a cell to change it." : "Arrow keys move, Space toggles.";
  });
}
