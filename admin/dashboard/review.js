// The bar that counts unsaved edits, and the dialog that reviews and saves them.
import { call, Refusal } from "./api.js";
import { ask } from "./ask.js";
import { count, find, make, sequence, showError } from "./dom.js";
import { onView, refresh, state } from "./state.js";
/** @import { Edit } from "./api.js" */

/** @typedef {{items: {text: string, note?: string, gains?: boolean}[], total: number}} Listing */

const dialog = find("dialog", "review");
const body = find("div", "review-body");
const error = find("p", "review-error");
const saveButton = find("button", "save");
const nextReview = sequence();
let latestRevision = -1;

/**
 * @param {Edit} edit
 * @returns {string}
 */
function describe({ op, scope, role, ids, preset, name, restriction, rank }) {
  /** @type {Record<string, string>} */
  const words = {
    grant: `Grant ${ids} to ${role} in ${scope}`,
    revoke: `Revoke ${ids} from ${role} in ${scope}`,
    inherit: `Let ${role} inherit ${ids} in ${scope}`,
    preset: `Give ${scope} the grants of the ${preset} preset`,
    reset_grants: `Reset ${scope}`,
    define_fact: `Define the fact ${name}`,
    delete_fact: `Delete the fact ${name}`,
    set_restriction: `Set the restriction ${restriction?.name}`,
    delete_restriction: `Delete the restriction ${name}`,
    set_rank: `Give ${role} the rank ${rank}`,
    create_role: `Create the role ${role}`,
    delete_role: `Delete the role ${role}`,
    create_channel_type: `Create the channel type ${scope}`,
    delete_channel_type: `Delete the channel type ${scope}`,
  };
  return words[op];
}

/**
 * @param {string} title
 * @param {Listing} listing
 * @param {(gains?: boolean) => [string, string]} badge its class and text
 * @returns {HTMLElement[]}
 */
function section(title, { items, total }, badge) {
  const lines = items.map(({ text, note, gains }) => {
    const [className, label] = badge(gains);
    return make("li", {}, make("span", { className: `badge ${className}` }, label), make("div", {}, text, make("p", { className: "muted small" }, note ?? "")));
  });
  if (total > items.length) lines.push(make("li", { className: "muted" }, `and ${(total - items.length).toLocaleString("en")} more`));
  return total ? [make("section", {}, make("h3", {}, `${title} (${total.toLocaleString("en")})`), make("ul", {}, ...lines))] : [];
}

/**
 * @param {string[]} refused
 * @returns {HTMLElement}
 */
function editsSection(refused) {
  const lines = state.edits.map((edit, i) => {
    const onclick = async () => {
      state.edits = state.edits.filter((other) => other !== edit);
      await refresh();
      if (state.edits.length === 0) return dialog.close();
      body.focus();
      await review();
    };
    const why = refused[i] ? [make("p", { className: "notice bad small" }, `No longer applies: ${refused[i]}`)] : [];
    return make("li", {}, make("div", {}, describe(edit), ...why), make("button", { type: "button", className: "quiet", ariaLabel: `Remove: ${describe(edit)}`, onclick }, "Remove"));
  });
  return make("section", {}, make("h3", {}, `Your edits (${lines.length})`), make("ul", {}, ...lines));
}

/** @returns {Promise<void>} */
async function review() {
  const isLatest = nextReview();
  saveButton.disabled = true;
  body.replaceChildren(make("p", { className: "muted" }, "Working out what changes…"));
  try {
    /** @type {{refused: string[], differences: Listing, findings: Listing, failures: Listing}} */
    const { refused, differences, findings, failures } = await call("dashboard/review", { edits: state.edits });
    if (!isLatest()) return;
    body.replaceChildren(
      ...section("Broken tests, which block the save", failures, () => ["bad", "fails"]),
      ...section("Likely mistakes", findings, () => ["warn", "lint"]),
      ...section("Who gains and who loses", differences, (gains) => (gains ? ["good", "gains"] : ["bad", "loses"])),
      ...(differences.total ? [] : [make("section", {}, make("h3", {}, "No one gains or loses anything"))]),
      editsSection(refused),
    );
    saveButton.disabled = failures.total > 0 || refused.some(Boolean);
  } catch (failure) {
    body.replaceChildren();
    showError(error, failure);
  }
}

/** @returns {Promise<void>} */
async function save() {
  saveButton.disabled = true;
  showError(error);
  try {
    await call("dashboard/save", { edits: state.edits, revision: state.base });
    state.edits = [];
    await refresh();
    dialog.close();
    find("span", "status").textContent = "Saved. The changes are in force.";
    find("input", "search").focus();
  } catch (failure) {
    if (failure instanceof Refusal && failure.status === 409) {
      await refresh();
      state.base = latestRevision;
      showError(error, "Not saved: someone else has changed the policy. Your edits are kept. This is what they do on top of that change; save again if it is still right.");
      await review();
    } else {
      showError(error, failure);
      saveButton.disabled = false;
    }
    body.focus();
  }
}

export function setUpReview() {
  const [open, discard] = [find("button", "open-review"), find("button", "discard")];
  open.onclick = () => {
    showError(error);
    dialog.showModal();
    void review();
  };
  discard.onclick = () =>
    ask({ title: `Discard ${count(state.edits.length, "unsaved edit")}?`, about: "The saved policy stays as it is.", submit: "Discard edits" }, () => {
      state.edits = [];
      return refresh();
    });
  saveButton.onclick = save;
  find("button", "close-review").onclick = () => dialog.close();
  addEventListener("beforeunload", (event) => state.edits.length > 0 && event.preventDefault());

  onView((view) => {
    latestRevision = view.revision;
    open.disabled = discard.disabled = state.edits.length === 0;
    find("span", "status").replaceChildren(
      state.edits.length ? make("span", { className: "badge warn" }, count(state.edits.length, "unsaved edit")) : make("span", { className: "muted" }, "No unsaved edits"),
    );
  });
}
