// The bar that counts unsaved edits, and the dialog that reviews and saves them.
import { call, Refusal } from "./api.js";
import { ask } from "./ask.js";
import { badge, count, find, make, note, refill, sequence, showError } from "./dom.js";
import { reportOf } from "./review-report.js";
import { onView, refresh, state } from "./state.js";
/** @import { Edit } from "./api.js" */
/** @import { Report } from "./review-report.js" */

const dialog = find("dialog", "review");
const body = find("div", "review-body");
const error = find("p", "review-error");
const reason = find("input", "reason");
const saveButton = find("button", "save");
const nextReview = sequence();

/**
 * @param {Edit} edit
 * @param {Edit} [replacement] none to remove the edit
 * @returns {Promise<void>}
 */
async function replace(edit, replacement) {
  saveButton.disabled = true;
  await refresh((edits) => edits.flatMap((other) => (other === edit ? (replacement ?? []) : other)));
  if (state.edits.length === 0) return dialog.close();
  showError(error);
  body.focus();
  await review();
}

/** @returns {Promise<void>} */
async function review() {
  const [isLatest, { edits, since }] = [nextReview(), state];
  saveButton.disabled = true;
  refill(body, note("Working out what changes…"));
  try {
    /** @type {Report} */
    const report = await call("review", { edits, since });
    if (!isLatest()) return;
    refill(body, ...reportOf(edits, report, replace));
    body.querySelector(".conflict, .notice")?.scrollIntoView({ block: "nearest" });
    saveButton.disabled = report.failures.total > 0 || report.steps.some((step) => step.refused || step.conflict);
    saveButton.onclick = () => save({ edits, reviewed: report.reviewed, reason: reason.value.trim() });
  } catch (failure) {
    if (!isLatest()) return;
    refill(body);
    showError(error, failure);
  }
}

/**
 * @param {object} batch the edits exactly as they were reviewed
 * @returns {Promise<void>}
 */
async function save(batch) {
  saveButton.disabled = true;
  showError(error);
  try {
    await call("save", batch);
    await refresh(() => []);
    dialog.close();
    find("span", "status").replaceChildren(badge("good", "Saved"), " The changes are in force.");
    find("h1", "title").focus();
  } catch (failure) {
    if (failure instanceof Refusal && failure.status === 409) {
      showError(error, "Not saved: someone else changed something that this review rests on. Your edits are kept, and the review below is up to date.");
      await refresh();
      await review();
    } else {
      showError(error, failure);
      saveButton.disabled = false;
    }
    body.focus();
  }
}

/** @param {string} [why] the reason to offer */
export function openReview(why = "") {
  reason.value ||= why;
  showError(error);
  dialog.showModal();
  void review();
}

export function setUpReview() {
  const [open, discard] = [find("button", "open-review"), find("button", "discard")];
  open.onclick = () => openReview();
  discard.onclick = () =>
    ask({ title: `Discard ${count(state.edits.length, "unsaved edit")}?`, about: "The saved policy stays as it is.", submit: "Discard edits" }, () => refresh(() => []));
  find("button", "close-review").onclick = () => dialog.close();
  addEventListener("beforeunload", (event) => state.edits.length > 0 && event.preventDefault());

  onView((view) => {
    const n = state.edits.length;
    if (n === 0) reason.value = "";
    open.disabled = discard.disabled = n === 0;
    find("div", "save-buttons").hidden = view.read_only;
    const calm = view.read_only ? "You can look at everything, but change nothing." : "No unsaved edits";
    find("span", "status").replaceChildren(n ? badge("warn", count(n, "unsaved edit")) : make("span", { className: "muted" }, calm));
  });
}
