package main

import (
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/text"
)

// A report is what diff or lint found, ready to be printed in any format but JSON.
type report struct {
	command string
	file    string // what it is about, as the user named it
	entries []entry
	total   string // the conclusion, which has none of the users' text
}

// An entry is one line of a report, and perhaps a second line with an example or a fix.
type entry struct {
	kind         entryKind
	text, detail string
}

// An entryKind says how each format marks an entry.
type entryKind struct {
	sign, title, level string
	colour             colour
}

var (
	editEntry    = entryKind{"~ ", "Edit", "notice", ""}
	gainEntry    = entryKind{"+ ", "Gain", "warning", green}
	lossEntry    = entryKind{"- ", "Loss", "notice", red}
	noteEntry    = entryKind{"", "Note", "notice", ""}
	findingEntry = entryKind{"", "Finding", "warning", yellow}
	errorEntry   = entryKind{"", "Error", "error", red}
)

func (r *report) add(kind entryKind, text, detail string) {
	r.entries = append(r.entries, entry{kind, text, detail})
}

// maxShown is the most entries of one sort that a report has without -all.
const maxShown = 200

func allFlag(flags *flag.FlagSet) *bool {
	return flags.Bool("all", false, "print every detail, however long")
}

// oneLine keeps users' text from starting a line, where it could pass for the report's own.
func oneLine(s string) string { return strings.ReplaceAll(text.Printable(s, len(s)), "\n", "?") }

const (
	formatText     = "text"
	formatJSON     = "json"
	formatMarkdown = "markdown"
	formatGitHub   = "github"
)

// formatFlags defines -json and -format.
func (e *env) formatFlags(flags *flag.FlagSet) {
	e.jsonFlag(flags)
	formats := []string{formatText, formatJSON, formatMarkdown, formatGitHub}
	flags.Func("format", "print in `FORMAT`: text, json, markdown (for a comment on a pull request) or github (annotations for GitHub Actions)", func(name string) error {
		if !slices.Contains(formats, name) {
			return fmt.Errorf("use one of %s", strings.Join(formats, ", "))
		}
		e.format, e.asJSON = name, e.asJSON || name == formatJSON
		return nil
	})
}

func (e *env) checkFormat() error {
	if e.asJSON && e.format != "" && e.format != formatJSON {
		return fmt.Errorf("give either -json or -format %s", e.format)
	}
	return nil
}

func (e *env) printReport(r *report, all bool) {
	switch e.format {
	case formatMarkdown:
		e.printMarkdown(r, all)
	case formatGitHub:
		for _, en := range r.entries {
			e.annotate(en, r.file, 0)
		}
		e.printf("%s\n", r.total)
	default:
		for _, en := range r.entries {
			e.printf("%s", en.lines(e.paint))
		}
		e.printf("%s\n", r.total)
	}
}

func (en entry) lines(paint func(colour, string) string) string {
	lines := paint(en.kind.colour, en.kind.sign+oneLine(en.text)) + "\n"
	if en.detail != "" {
		lines += strings.Repeat(" ", len(en.kind.sign)+2) + oneLine(en.detail) + "\n"
	}
	return lines
}

// printMarkdown puts the entries in a code block. Escaping would not do, since
// GitHub makes links and mentions of escaped text too.
func (e *env) printMarkdown(r *report, all bool) {
	const room = 30_000 // bytes, so that a diff and a lint together fit in one comment on GitHub
	e.printf("**chatperm %s:** %s\n\n", r.command, r.total)
	var block strings.Builder
	leftOut := 0
	for _, en := range r.entries {
		if lines := en.lines(func(_ colour, s string) string { return s }); all || block.Len()+len(lines) <= room {
			block.WriteString(lines)
		} else {
			leftOut++
		}
	}
	if block.Len() > 0 {
		fence := strings.Repeat("`", max(3, longestRun(block.String(), '`')+1))
		e.printf("%sdiff\n%s%[1]s\n\n", fence, block.String())
	}
	if leftOut > 0 {
		e.printf("**%s did not fit.** Run the command with `-all` to see everything.\n\n", count(leftOut, "more line"))
	}
}

func longestRun(s string, of rune) (longest int) {
	for run := range strings.FieldsFuncSeq(s, func(r rune) bool { return r != of }) {
		longest = max(longest, len(run))
	}
	return longest
}

// annotate prints an entry as a workflow command of GitHub Actions. A line of 0 is the whole file.
func (e *env) annotate(en entry, file string, line int) {
	properties := "title=" + en.kind.title
	if file != "" && file != "-" && !isURL(file) {
		properties += ",file=" + strings.NewReplacer("%", "%25", ":", "%3A", ",", "%2C").Replace(oneLine(file))
		if line > 0 {
			properties += fmt.Sprint(",line=", line)
		}
	}
	message := strings.TrimSuffix(oneLine(en.text)+"\n"+oneLine(en.detail), "\n")
	e.printf("::%s %s::%s\n", en.kind.level, properties, strings.NewReplacer("%", "%25", "\n", "%0A").Replace(message))
}
