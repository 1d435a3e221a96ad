// The legend of a table. It explains the rarer marks only where they appear.
import { badge, make } from "./dom.js";
import { chip } from "./words.js";
/** @import { Cell, Grid } from "./api.js" */

/**
 * @param {Grid} grid
 * @returns {HTMLElement[]}
 */
export function legendOf({ columns }) {
  const cells = columns.flatMap((column) => Object.values(column.cells));
  const inherits = columns.some((column) => column.inherits);
  /** @type {(mark: HTMLElement, meaning: string, shown?: (cell: Cell) => unknown) => HTMLElement[]} */
  const item = (mark, meaning, shown) => (!shown || cells.some(shown) ? [make("li", {}, mark, meaning)] : []);
  return [
    item(chip("no"), "not allowed"),
    item(chip("own"), "their own only"),
    item(chip("yes"), "in their teams"),
    item(chip("all"), "in any team"),
    item(chip("yes_own_all"), "and their own in any team", (cell) => cell.level === "yes_own_all"),
    inherits ? item(chip("yes", "inherited", "Dashed"), "inherited") : [],
    item(chip("yes", "set", "Solid"), inherits ? "set here" : "not the default"),
    item(chip("yes", "barred"), "always restricted", (cell) => cell.barred),
    item(badge("warn", "capped"), "granted, but admin lacks it", (cell) => cell.capped),
    item(chip("no", "locked", "Locked"), "open it to see why", (cell) => cell.locked),
  ].flat();
}
