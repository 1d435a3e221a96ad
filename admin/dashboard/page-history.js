// The page that lists the saved batches of changes, newest first, and takes one back.
import { call } from "./api.js";
import { textInput } from "./ask.js";
import { entryBody, whoAndWhen } from "./differences.js";
import { afterPause, button, errorNotice, field, make, sequence, showError } from "./dom.js";
import { openReview } from "./review.js";
import { propose, state } from "./state.js";
/** @import { Entry } from "./api.js" */
/** @import { Page } from "./route.js" */

/**
 * @param {Entry} entry
 * @returns {HTMLElement}
 */
function item(entry) {
  const [{ revision }, error] = [entry, errorNotice()];
  const undo = () => {
    if (state.edits.length) return showError(error, "Save or discard your unsaved edits first, so that the undo is a revision of its own.");
    showError(error);
    propose([{ op: "undo", revision }], () => openReview(`Undo revision ${revision}`)).catch((refusal) => showError(error, refusal));
  };
  return make("li", {},
    make("div", { className: "grows" },
      make("h2", {}, whoAndWhen(entry), " ", make("small", { className: "muted" }, `revision ${revision}`)), ...entryBody(entry), error),
    !state.view.read_only && entry.edits.total > 0 && button("Undo", undo, { ariaLabel: `Undo revision ${revision}` }));
}

/** @returns {Page} */
export function historyPage() {
  const nextLoad = sequence();
  const filters = {
    actor: textInput({ type: "search", placeholder: "anyone" }),
    scope: textInput({ type: "search", placeholder: "type:id" }),
    team: textInput({ type: "search", placeholder: "any" }),
  };
  const teamField = field("Team", filters.team);
  const [list, status] = [make("ol", { className: "rows history", ariaLabel: "Changes" }), make("p", { className: "muted", role: "status" })];
  let [before, shownRevision] = [0, -1];

  /** @param {boolean} older whether to add the next page, or else start again */
  async function load(older) {
    const isLatest = nextLoad();
    const query = { actor: filters.actor.value.trim(), scope: filters.scope.value.trim(), team: state.view.team || filters.team.value.trim(), before: older ? String(before) : "" };
    /** @type {{entries: Entry[], before: number, trouble?: string}} */
    const page = await call(`history?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`).catch((error) => ({ entries: [], before: older ? before : 0, trouble: error.message }));
    if (!isLatest()) return;
    if (!older) list.replaceChildren();
    list.append(...page.entries.map(item));
    [before, more.hidden, list.hidden] = [page.before, !page.before, !list.firstChild];
    status.textContent = page.trouble ?? (list.hidden ? `No change was found.${query.actor || query.scope || query.team ? " A filter takes a whole name, such as messaging:general." : ""}` : "");
  }
  const more = button("Show older changes", () => load(true), { hidden: true });
  return {
    body: [
      make("div", { className: "toolbar", role: "search", oninput: afterPause(() => load(false)) }, field("Changed by", filters.actor), field("Type or channel", filters.scope), teamField),
      make("div", { className: "scroller sheet", tabIndex: 0, role: "group", ariaLabel: "History" }, list, make("div", { className: "pager" }, status, more)),
    ],
    show(view) {
      teamField.hidden = view.team !== "";
      if (view.revision !== shownRevision) void load(false);
      shownRevision = view.revision;
      return { kind: "Safety", title: "History", about: "Who changed what, and why. Undo takes back one change, after a review, and leaves later changes as they are." };
    },
  };
}
