// The cells of the table: a checkbox for a grant, and a button for a modifier.
import { make } from "./dom.js";
import { listOf, setCell } from "./state.js";
/** @import { Rules, View } from "./api.js" */

/**
 * @typedef {"inherited" | "granted" | "revoked"} Mode
 * @typedef {{td: HTMLElement, control: HTMLElement, paint: (view: View) => void}} Cell
 */

/**
 * @param {string} scope
 * @param {string} role
 * @param {string} id
 * @returns {Cell}
 */
export function grantCell(scope, role, id) {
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
export function modifierCell(scope, role, id) {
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
 * @param {Rules} rules
 * @param {string} role
 * @param {string} id
 * @returns {boolean} whether the role has the permission there, modifiers included
 */
export const holds = ({ grants, modifiers }, role, id) =>
  (listOf(grants, role).includes(id) || listOf(modifiers, role).includes(id)) && !listOf(modifiers, role).includes(`!${id}`);
