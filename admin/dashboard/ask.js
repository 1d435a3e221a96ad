// The dialog that asks for a name, and a preset or a description.
import { find, showError } from "./dom.js";

/**
 * @param {{title: string, about: string, submit: string, name?: boolean, preset?: boolean, text?: boolean}} question
 * @param {(name: string, preset: string, text: string) => Promise<void>} act if it throws, the dialog stays open
 */
export function ask(question, act) {
  const [dialog, form, error] = [find("dialog", "ask"), find("form", "ask-form"), find("p", "ask-error")];
  form.reset();
  showError(error);
  find("h2", "ask-title").textContent = question.title;
  find("p", "ask-about").textContent = question.about;
  find("button", "ask-submit").textContent = question.submit;
  find("label", "ask-name-field").hidden = !question.name;
  find("label", "ask-preset-field").hidden = !question.preset;
  find("label", "ask-text-field").hidden = !question.text;
  find("button", "ask-cancel").onclick = () => dialog.close();
  let busy = false;
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    await act(find("input", "ask-name").value.trim(), find("select", "ask-preset").value, find("input", "ask-text").value.trim()).then(
      () => dialog.close(),
      (refusal) => showError(error, refusal),
    );
    busy = false;
  };
  dialog.showModal();
}
