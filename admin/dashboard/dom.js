// Builds the page from nodes and text, never from HTML, so that a name stays a name.

/** @typedef {Node | string | false | undefined} Child false and undefined are left out */

/** @type {(children: Child[]) => (Node | string)[]} */
const present = (children) => children.filter((child) => child !== false && child !== undefined);

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[T], "style">>} properties
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[T]}
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...present(children));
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
 * Replaces an element's children. If the focus was on one of them, it goes to the new control of the same name.
 * @param {HTMLElement} parent
 * @param {...Child} children
 */
export function refill(parent, ...children) {
  const nameOf = (/** @type {Element} */ e) => e.ariaLabel ?? e.textContent;
  const focused = document.activeElement;
  const hadFocus = focused && parent.contains(focused);
  parent.replaceChildren(...present(children));
  if (!hadFocus) return;
  const successor = [...parent.querySelectorAll(focused.localName)].find((e) => nameOf(e) === nameOf(focused));
  if (successor instanceof HTMLElement) successor.focus();
}

/**
 * @param {string} text
 * @param {() => unknown} onclick
 * @param {Partial<Omit<HTMLButtonElement, "style">>} [properties]
 * @returns {HTMLButtonElement}
 */
export const button = (text, onclick, properties) => make("button", { type: "button", onclick, ...properties }, text);

/** @type {(tone: "good" | "bad" | "warn" | "plain", text: string) => HTMLElement} */
export const badge = (tone, text) => make("span", { className: `badge ${tone}` }, text);

/** @type {(...children: Child[]) => HTMLElement} */
export const note = (...children) => make("p", { className: "muted small" }, ...children);

/** @type {(label: string, control: HTMLElement) => HTMLElement} */
export const field = (label, control) => make("label", { className: "field" }, label, control);

/** @returns {HTMLElement} a hidden notice for {@link showError} */
export const errorNotice = () => make("p", { className: "notice bad", role: "alert", hidden: true });

/**
 * @param {string} query
 * @param {(string | undefined)[]} texts
 * @returns {boolean} whether each word of the query starts a word of the texts, so that "read" does not find "thread"
 */
export function isFound(query, texts) {
  const spaced = (/** @type {string} */ text) => ` ${text.toLowerCase().replace(/[\s_/-]+/g, " ")}`;
  const all = spaced(texts.join(" "));
  return spaced(query).split(" ").every((word) => all.includes(` ${word}`));
}

/**
 * Returns a function that calls act once the calls to it have paused, as when someone stops typing.
 * @param {() => unknown} act
 * @returns {() => void}
 */
export function afterPause(act) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(act, 150);
  };
}
