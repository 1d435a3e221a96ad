// The table of roles and permissions.
import { find, make } from "./dom.js";
import { kindOf, levelOf, listOf, onView, setCell, state } from "./state.js";
/** @import { Permission, Role, Rules, View } from "./api.js" */

/**
 * @typedef {"inherited" | "granted" | "revoked"} Mode
 * @typedef {{td: HTMLElement, control: HTMLElement, paint: (view: View) => void}} Cell
 * @typedef {{tr: HTMLElement, permission: Permission, cells: Cell[]}} Row
 */

const table = find("table", "matrix");
const search = find("input", "search");
const showOwner = find("input", "show-owner");
const showAnyTeam = find("input", "show-any-team");

/** @type {Row[]} */
let rows = [];
let layout = "";

/**
 * @param {string} scope
 * @param {string} role
 * @param {string} id
 * @returns {Cell}
 */
function grantCell(scope, role, id) {
  const control = make("input", { type: "checkbox", tabIndex: -1, ariaLabel: `${id} for ${role}` });
  const td = make("td", {}, make("label", {}, control));
  let saved = false;
  control.onchange = () => setCell({ op: control.checked ? "grant" : "revoke", scope, role, ids: [id] }, control.checked === saved);
  return {
    td,
    control,
    paint(view) {
      saved = listOf(view.saved.grants, role).includes(id);
      control.checked = listOf(view.edited.grants, role).includes(id);
      td.classList.toggle("unsaved", control.checked !== saved);
    },
  };
}

/**
 * @param {string} scope
 * @param {string} role
 * @param {string} id
 * @returns {Cell}
 */
function modifierCell(scope, role, id) {
  const control = make("button", { type: "button", tabIndex: -1 });
  const td = make("td", {}, control);
  /** @type {Mode} */ let mode = "inherited";
  /** @type {Mode} */ let saved = mode;
  let inherits = false;

  /** @type {(rules: Rules) => Mode} */
  const modeIn = ({ modifiers }) => (listOf(modifiers, role).includes(`!${id}`) ? "revoked" : listOf(modifiers, role).includes(id) ? "granted" : "inherited");
  const show = () => {
    Object.assign(control.dataset, { state: mode, inherits });
    control.textContent = { inherited: inherits ? "✓" : "–", granted: "granted", revoked: "revoked" }[mode];
    control.ariaLabel = control.title = `${id} for ${role}: ${mode === "inherited" ? `inherited, ${inherits ? "held" : "not held"}` : mode}`;
    td.classList.toggle("unsaved", mode !== saved);
  };
  control.onclick = () => {
    // The first press does what would change something.
    /** @type {Mode[]} */
    const cycle = inherits ? ["inherited", "revoked", "granted"] : ["inherited", "granted", "revoked"];
    mode = cycle[(cycle.indexOf(mode) + 1) % cycle.length];
    show();
    setCell({ op: { inherited: "inherit", granted: "grant", revoked: "revoke" }[mode], scope, role, ids: [id] }, mode === saved);
  };
  return {
    td,
    control,
    paint(view) {
      [mode, saved, inherits] = [modeIn(view.edited), modeIn(view.saved), listOf(view.edited.grants, role).includes(id)];
      show();
    },
  };
}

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
 * @returns {HTMLElement}
 */
function rowHeader(p) {
  if (!p.owner && p.same_team) {
    return make("th", { scope: "row" }, make("span", {}, p.name), " ", make("code", {}, p.id), make("p", {}, p.description));
  }
  // A form's name is its action's, and then its conditions in brackets.
  const conditions = p.name.slice(p.name.lastIndexOf("(") + 1, -1);
  return make("th", { scope: "row", title: `${p.id}: ${p.description}` }, make("div", {}, make("span", {}, conditions), " ", make("code", {}, p.id)));
}

/**
 * @param {string} scope
 * @param {Role[]} roles
 */
function build(scope, roles) {
  const kind = kindOf(scope);
  table.replaceChildren(make("thead", {}, make("tr", {}, make("th", { scope: "col" }, "Permission"), ...roles.map(columnHeader))));
  rows = [];
  find("p", "description").replaceChildren();
  let topic = "";
  for (const permission of state.permissions.filter((p) => p.level !== (kind === "app" ? "channel" : "app"))) {
    if (permission.topic !== topic) {
      topic = permission.topic;
      table.append(make("tbody", {}, make("tr", { className: "topic" }, make("th", { scope: "rowgroup", colSpan: roles.length + 1 }, make("span", {}, topic)))));
    }
    const cells = roles.map((role) => (kind === "channel" ? modifierCell : grantCell)(scope, role.name, permission.id));
    const tr = make("tr", { className: !permission.owner && permission.same_team ? "plain" : "" }, rowHeader(permission), ...cells.map((cell) => cell.td));
    const describe = () => find("p", "description").replaceChildren(make("code", {}, permission.id), " ", permission.description);
    tr.addEventListener("focusin", describe);
    tr.addEventListener("mouseenter", describe);
    table.lastElementChild?.append(tr);
    rows.push({ tr, permission, cells });
  }
  filter();
}

function filter() {
  const words = search.value.toLowerCase().split(/\s+/);
  for (const { tr, permission: p } of rows) {
    const text = [p.id, p.name, p.action, p.topic, p.description].join(" ").toLowerCase();
    tr.hidden = (p.owner && !showOwner.checked) || (!p.same_team && !showAnyTeam.checked) || !words.every((word) => text.includes(word));
  }
  for (const group of table.tBodies) group.hidden = !group.querySelector("tr:not(.topic, [hidden])");
  const first = rows.find((row) => !row.tr.hidden);
  find("p", "no-match").hidden = Boolean(first);
  setTabStop(first?.cells[0].control);
}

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
  const shown = rows.filter((row) => !row.tr.hidden);
  const y = shown.findIndex((row) => row.tr.contains(document.activeElement));
  const x = shown[y]?.cells.findIndex((cell) => cell.control === document.activeElement);
  /** @type {Record<string, number[]>} */
  const steps = { ArrowUp: [0, -1], ArrowDown: [0, 1], ArrowLeft: [-1, 0], ArrowRight: [1, 0], PageUp: [0, -12], PageDown: [0, 12], Home: [-Infinity, 0], End: [Infinity, 0] };
  if (y < 0 || !Object.hasOwn(steps, event.key) || event.altKey || event.metaKey) return;
  event.preventDefault();
  /** @type {<T>(list: T[], i: number) => T} */
  const nearest = (list, i) => list[Math.max(0, Math.min(list.length - 1, i))];
  nearest(nearest(shown, y + steps[event.key][1]).cells, x + steps[event.key][0]).control.focus();
}

export function setUpMatrix() {
  search.oninput = showOwner.onchange = showAnyTeam.onchange = filter;
  table.onkeydown = move;
  table.addEventListener("focusin", (event) => setTabStop(/** @type {HTMLElement} */ (event.target)));
  find("button", "skip").onclick = () => search.focus();

  onView((view) => {
    // A channel role never counts in the app, and shows there only to be cleared.
    const counts = (/** @type {Role} */ role) => view.scope !== ".app" || levelOf(role) !== "channel" || listOf(view.saved.grants, role.name).length > 0;
    // Custom roles come first, where they are seen without scrolling.
    const roles = view.roles.filter(counts).sort((a, b) => Number(b.custom) - Number(a.custom));
    const next = JSON.stringify([view.scope, roles.map((role) => role.name), state.permissions.length]);
    if (next !== layout) build(view.scope, roles);
    layout = next;
    for (const row of rows) for (const cell of row.cells) cell.paint(view);
    find("span", "legend").textContent =
      kindOf(view.scope) === "channel" ? "✓ and – are inherited. Press a cell to grant or revoke." : "Arrow keys move, Space toggles.";
  });
}
