// A table is one stop for the Tab key, and the arrow keys move within it.

/** @type {Record<string, number[]>} */
const steps = { ArrowUp: [0, -1], ArrowDown: [0, 1], ArrowLeft: [-1, 0], ArrowRight: [1, 0], PageUp: [0, -10], PageDown: [0, 10], Home: [-Infinity, 0], End: [Infinity, 0] };

/**
 * @template T
 * @param {T[]} list
 * @param {number} i
 * @returns {T}
 */
const nearest = (list, i) => list[Math.max(0, Math.min(list.length - 1, i))];

/**
 * @param {HTMLTableElement} table
 * @returns {() => void} to call when the rows have changed, so that the stop stays on a control that is shown
 */
export function moveWithKeys(table) {
  const stop = () => table.querySelector('[tabindex="0"]');
  const setStop = (/** @type {Element | null} */ control) => {
    stop()?.setAttribute("tabindex", "-1");
    control?.setAttribute("tabindex", "0");
  };
  table.addEventListener("focusin", (event) => setStop(/** @type {Element} */ (event.target)));
  table.onkeydown = (event) => {
    const from = /** @type {HTMLElement} */ (event.target).closest("td, th");
    if (!(from instanceof HTMLTableCellElement) || !Object.hasOwn(steps, event.key) || event.altKey || event.metaKey) return;
    event.preventDefault();
    const [right, down] = steps[event.key];
    const row = /** @type {HTMLTableRowElement} */ (from.parentElement);
    const line = down ? [...table.rows].filter((tr) => !tr.hidden).map((tr) => tr.cells[from.cellIndex]) : [...row.cells];
    const stops = line.filter((cell) => cell?.querySelector("a, button"));
    /** @type {HTMLElement} */ (nearest(stops, stops.indexOf(from) + right + down).firstChild).focus();
  };
  return () => {
    if (!stop()?.matches("tr:not([hidden]) *")) setStop(table.querySelector("tr:not([hidden]) button") ?? table.querySelector("a"));
  };
}
