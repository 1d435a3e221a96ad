// What the review shows: the edits with their old and new values, and then what follows from them.
import { differenceList, entryBody, fromTo, whoAndWhen } from "./differences.js";
import { badge, button, count, make, note } from "./dom.js";
import { capital, chip, levelNames, scopeName, term, titleOf, withTitles } from "./words.js";
/** @import { Cell, Difference, Edit, Entry, Listing } from "./api.js" */
/** @import { Child } from "./dom.js" */

/**
 * @typedef {{refused?: string, differences: Listing<Difference>, cells?: [Cell, Cell], conflict?: {now: string, entries: Entry[]}}} Step what one edit does
 * @typedef {{text: string, note?: string, gains?: boolean}} Line
 * @typedef {{steps: Step[], differences: Listing<Line>, details: Listing<Line>, notes: Listing<Line>, findings: Listing<Line>, failures: Listing<Line>, reviewed: string}} Report
 * @typedef {(edit: Edit, replacement?: Edit) => void} Replace removes an edit, or puts another in its place
 */

/**
 * @param {Edit} edit
 * @returns {string} the edit in a few words
 */
function titleOfEdit({ op, scope = "", role, name = "", restriction, from, preset, revision }) {
  return {
    set_level: `${titleOf(name)} for ${role} in ${scopeName(scope)}`,
    new_role: from ? `Copy ${from} as ${role}` : `Add the role ${role}`,
    remove_role: `Delete the role ${role}, with its grants`,
    preset: `Use the ${preset} preset in ${scope}`,
    reset_grants: `Reset ${scopeName(scope)}`,
    undo: `Undo revision ${revision}`,
  }[op] ?? `${capital(op.replaceAll("_", " "))} ${role ?? restriction?.name ?? (name || scope)}`;
}

/** @type {(cell: Cell, inherits: boolean) => HTMLElement} */
const cellChip = ({ level = "no", set, capped }, inherits) => chip(level, "", levelNames[level] + (capped ? ", capped" : inherits && !set ? ", inherited" : ""));

/**
 * @param {Edit} edit
 * @param {Step} step
 * @returns {Child[]}
 */
function editBody(edit, { cells, differences }) {
  if (cells) {
    const inherits = /[:/]/.test(String(edit.scope));
    return [make("div", { className: "change" },
      make("span", {}, term(titleOf(String(edit.name))), " for ", term(String(edit.role)), ` in ${scopeName(String(edit.scope))}`),
      fromTo(cellChip(cells[0], inherits), cellChip(cells[1], inherits)))];
  }
  const speaksForItself = differences.total === 1 && /^(set|define|delete|create|new)_/.test(edit.op);
  return [!speaksForItself && make("p", {}, term(titleOfEdit(edit))), differenceList(differences, differences.total > 5 ? 0 : 5)];
}

/**
 * @param {Edit} edit
 * @param {NonNullable<Step["conflict"]>} conflict
 * @param {Replace} replace
 * @returns {HTMLElement}
 */
function conflictBox(edit, { now, entries }, replace) {
  return make("div", { className: "conflict", role: "group", ariaLabel: `Conflict: ${titleOfEdit(edit)}` },
    make("strong", {}, "Someone else changed this while you were editing."),
    ...entries.map((entry) => make("div", {}, note(whoAndWhen(entry)), ...entryBody(entry))),
    entries.length === 0 && note("The old value above is theirs."),
    make("div", { className: "buttons" }, button("Keep theirs", () => replace(edit)), button("Replace it with mine", () => replace(edit, { ...edit, was: now }))));
}

/** @type {(title: string, items: HTMLElement[]) => HTMLElement | false} */
const section = (title, items) => items.length > 0 && make("section", { ariaLabel: title }, make("h3", {}, title), make("ul", { className: "rows" }, ...items));

/**
 * @template T
 * @param {Listing<T>} listing
 * @param {(item: T) => Child[]} describe
 * @returns {HTMLElement[]}
 */
function linesOf({ items, total }, describe) {
  const rest = total > items.length ? [make("li", { className: "muted" }, `and ${(total - items.length).toLocaleString("en")} more`)] : [];
  return [...items.map((item) => make("li", {}, ...describe(item))), ...rest];
}

/** @type {(text: string) => HTMLElement[]} a long sentence is easier to read with a line for each clause */
const clauses = (text) => text.split(/(?<=; )/).map((clause) => make("p", {}, ...withTitles(clause)));

/** @type {(mark: (line: Line) => HTMLElement) => (line: Line) => Child[]} */
const marked = (mark) => (line) => [mark(line), make("div", { className: "grows" }, ...clauses(line.text), line.note !== undefined && note(line.note))];

/**
 * @param {Edit[]} edits
 * @param {Report} report
 * @param {Replace} replace
 * @returns {Child[]}
 */
export function reportOf(edits, { steps, differences, details, notes, findings, failures }, replace) {
  const items = edits.map((edit, i) => {
    const { refused, conflict } = steps[i];
    return make("li", {},
      make("div", { className: "grows" }, ...editBody(edit, steps[i]),
        refused !== undefined && make("p", { className: "notice bad" }, `This no longer applies: ${refused}`),
        conflict && conflictBox(edit, conflict, replace)),
      button("Remove", () => replace(edit), { className: "quiet", ariaLabel: `Remove: ${titleOfEdit(edit)}` }));
  });
  const effects = linesOf(differences, marked(({ gains }) => (gains ? badge("good", "gains") : badge("bad", "loses"))));
  return [
    section("Your edits", items),
    section("What blocks the save", linesOf(failures, marked(() => badge("bad", "blocks")))),
    section("Before you save", linesOf(notes, marked(() => badge("warn", "note")))),
    section("Who gains and who loses", effects.length ? effects : [make("li", { className: "muted" }, "No one gains or loses anything.")]),
    details.total > 1 && make("details", {}, make("summary", {}, `The exact list: ${count(details.total, "difference")}`), make("ul", {}, ...linesOf(details, (line) => [line.text, note(line.note)]))),
    section("Likely mistakes", linesOf(findings, marked(() => badge("warn", "check")))),
  ];
}
