// Builds the page from nodes and text, never from HTML, so that a name stays a name.

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[T], "style">>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[T]}
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {string} id
 * @returns {HTMLElementTagNameMap[T]}
 */
export function find(tag, id) {
  const element = document.getElementById(id);
  if (element?.localName !== tag) throw new Error(`the page has no ${tag}#${id}`);
  return /** @type {HTMLElementTagNameMap[T]} */ (element);
}

/**
 * Shows an error in a notice, or with none hides it.
 * @param {HTMLElement} notice
 * @param {unknown} [error]
 */
export function showError(notice, error) {
  notice.hidden = !error;
  notice.textContent = error instanceof Error ? error.message : String(error ?? "");
}

/**
 * @param {number} n
 * @param {string} noun
 * @returns {string}
 */
export const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;

/**
 * Returns a function that is true while no later call has been made, for
 * dropping answers that arrive out of order.
 * @returns {() => () => boolean}
 */
export function sequence() {
  let latest = 0;
  return () => {
    const mine = ++latest;
    return () => mine === latest;
  };
}

/**
 * Fills a fieldset with a checkbox for each name.
 * @param {HTMLElement} fieldset
 * @param {string} legend
 * @param {string[]} names
 * @param {string[]} [chosen]
 */
export function offerChoices(fieldset, legend, names, chosen = []) {
  const boxes = names.map((value) => make("label", {}, make("input", { type: "checkbox", value, checked: chosen.includes(value) }), " ", value));
  fieldset.replaceChildren(make("legend", {}, legend), make("div", {}, ...(boxes.length ? boxes : [make("span", { className: "muted" }, "There are none yet.")])));
}

/**
 * @param {HTMLElement} fieldset
 * @returns {string[]}
 */
export const chosenIn = (fieldset) => [...fieldset.querySelectorAll("input")].filter((box) => box.checked).map((box) => box.value);
