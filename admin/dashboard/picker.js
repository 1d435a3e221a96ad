// A list of checkboxes, with a search once it is long.
import { textInput } from "./ask.js";
import { button, isFound, make, note } from "./dom.js";

/** @typedef {{value: string, label?: string, about?: string}} Option */

export class Picker {
  /** @type {Set<string>} */
  #chosen;
  /** @type {Option[]} */
  #options = [];
  #list = make("div", { className: "checks" });
  #search;
  #newItem;

  /**
   * The picker's element sends an "input" event when the choice changes.
   * @param {string} legend
   * @param {Option[]} options
   * @param {string[]} [chosen]
   * @param {string} [newItem] if set, a name that is not listed can be added as such an item
   */
  constructor(legend, options, chosen = [], newItem = "") {
    this.legend = legend;
    this.#chosen = new Set(chosen);
    this.#newItem = newItem;
    this.#search = textInput({ type: "search", ariaLabel: `Search: ${legend}`, placeholder: newItem ? `Search, or name a new ${newItem}` : "Search" });
    this.#search.oninput = () => this.#show();
    this.#search.onkeydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      // Where a name can be added, Enter takes the name as typed, and not a longer one that starts with it.
      const typed = this.#search.value.trim();
      const controls = /** @type {HTMLElement[]} */ ([...this.#list.querySelectorAll("input, button")]);
      if (typed) (controls.find((control) => control.ariaLabel === typed || control.localName === "button") ?? controls[0])?.click();
    };
    this.element = make("fieldset", { className: "picker" }, make("legend", {}, legend), make("div", {}, this.#search, this.#list));
    this.offer(options);
  }

  /** @returns {string[]} */
  get chosen() {
    return this.#options.map((option) => option.value).filter((value) => this.#chosen.has(value));
  }

  /** @param {string[]} values */
  set chosen(values) {
    this.#chosen = new Set(values);
    this.#show();
  }

  /** @returns {string[]} what is chosen, as the list words it */
  get labels() {
    return this.#options.filter(({ value }) => this.#chosen.has(value)).map(({ value, label = value }) => label);
  }

  /** @param {Option[]} options */
  offer(options) {
    this.#options = options;
    this.#search.hidden = options.length <= 6 && !this.#newItem;
    this.#show();
  }

  #show() {
    const typed = this.#search.value.trim();
    const rows = this.#options
      .filter((option) => isFound(typed, Object.values(option)))
      .sort((a, b) => Number(this.#chosen.has(b.value)) - Number(this.#chosen.has(a.value)))
      .map(({ value, label = value, about }) => {
        const box = make("input", { type: "checkbox", ariaLabel: label, checked: this.#chosen.has(value) });
        box.oninput = () => (box.checked ? this.#chosen.add(value) : this.#chosen.delete(value));
        return make("label", {}, box, make("span", {}, label, about ? make("small", { className: "muted" }, about) : false));
      });
    const canAdd = this.#newItem && typed && !this.#options.some((option) => option.value === typed);
    const last = canAdd ? [button(`Add the ${this.#newItem} “${typed}”`, () => this.#add(typed), { className: "quiet" })] : [];
    this.#list.replaceChildren(...rows, ...last);
    if (!this.#list.firstChild) this.#list.append(note(typed ? "Nothing matches." : "There are none yet."));
  }

  /** @param {string} value */
  #add(value) {
    this.#chosen.add(value);
    this.#search.value = "";
    this.offer([...this.#options, { value, about: "new" }]);
    this.#search.focus();
    this.element.dispatchEvent(new Event("input", { bubbles: true }));
  }
}
