// The dialog that asks one question before an edit.
import { button, errorNotice, field, find, make, showError } from "./dom.js";

/**
 * @template {Record<string, HTMLInputElement | HTMLSelectElement>} Fields
 * @param {{title: string, about: string, submit: string, fields?: Fields}} question its fields are keyed by their labels
 * @param {(answers: Record<keyof Fields, string>) => Promise<void>} act if it throws, the dialog stays open
 */
export function ask({ title, about, submit, fields }, act) {
  const [dialog, error, controls] = [find("dialog", "ask"), errorNotice(), Object.entries(fields ?? {})];
  let busy = false;
  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    const answers = Object.fromEntries(controls.map(([label, control]) => [label, control.value.trim()]));
    await act(/** @type {Record<keyof Fields, string>} */ (answers)).then(() => dialog.close(), (refusal) => showError(error, refusal));
    busy = false;
  };
  dialog.replaceChildren(
    make("form", { onsubmit },
      make("h2", { id: "ask-title" }, title),
      make("p", { className: "muted" }, about),
      ...controls.map(([label, control]) => field(label, control)),
      error,
      make("div", { className: "buttons" }, button("Cancel", () => dialog.close()), make("button", { className: "primary" }, submit)),
    ),
  );
  dialog.showModal();
}

/** @type {(properties?: Partial<Omit<HTMLInputElement, "style">>) => HTMLInputElement} */
export const textInput = (properties) => make("input", { autocomplete: "off", spellcheck: false, ...properties });
