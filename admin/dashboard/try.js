// The panel that explains a request, under the saved policy and the edited one.
import { call } from "./api.js";
import { badge, errorNotice, find, make, note, refill, sequence, showError } from "./dom.js";
import { onView, state } from "./state.js";
import { adapt, control, fillIn, form, formRequest, offerExtraRoles, suggestKind } from "./try-request.js";

/** @typedef {{text: string, decision: {allowed: boolean, hints?: string[]}}} Verdict */

const panel = find("aside", "try");
const nextTry = sequence();

/**
 * @param {string} title
 * @param {Verdict} verdict
 * @returns {HTMLElement}
 */
function card(title, { text, decision: { allowed, hints = [] } }) {
  return make("section", { className: "verdict", ariaLabel: title },
    make("div", { className: "heading" }, make("strong", {}, title), allowed ? badge("good", "Allowed") : badge("bad", "Denied")),
    make("p", {}, text),
    hints.length > 0 && make("ul", {}, ...hints.map((hint) => make("li", {}, hint))));
}

/** @returns {Promise<void>} */
async function explain() {
  if (panel.hidden) return;
  const [isLatest, verdicts, line, { edits }] = [nextTry(), find("div", "verdicts"), control("line").value.trim(), state];
  try {
    /** @type {{saved: Verdict, edited: Verdict, logged?: Verdict, extra_roles: string[]}} */
    const { saved, edited, logged, extra_roles } = await call("try", { edits, team: control("team").value.trim(), ...(line ? { line } : { request: formRequest() }) });
    if (!isLatest()) return;
    offerExtraRoles(extra_roles);
    refill(verdicts, edits.length > 0 && card("With your edits", edited), card("As saved", saved), logged && card("As logged", logged),
      state.view.editor && note("This leaves out any rules that the service's operator has set on single channels."));
  } catch (error) {
    if (!isLatest()) return;
    const notice = errorNotice();
    showError(notice, error);
    refill(verdicts, notice);
  }
}

export function setUpTry() {
  const opener = find("button", "open-try");
  opener.onclick = find("button", "close-try").onclick = () => {
    panel.hidden = !panel.hidden;
    opener.ariaExpanded = String(!panel.hidden);
    (panel.hidden ? opener : control("line")).focus();
    void explain();
  };
  find("div", "verdicts").tabIndex = 0;
  form.oninput = (event) => {
    if (event.target === control("action")) suggestKind(state.view);
    adapt(state.view);
    void explain();
  };
  form.onsubmit = (event) => event.preventDefault();
  onView((view) => {
    fillIn(view);
    void explain();
  });
}
