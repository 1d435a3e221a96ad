package policyfile

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/chatperm/chatperm"
)

// A Problem is a fault in a file, or a warning of [Import].
type Problem struct {
	File   string        `json:"file"`
	Line   int           `json:"line,omitempty"`   // from 1; 0 if it is about the whole file
	Column int           `json:"column,omitempty"` // from 1, in characters
	Code   chatperm.Code `json:"code"`
	// Value is the text at fault, and Suggestion what was probably meant.
	Value      string `json:"value,omitempty"`
	Suggestion string `json:"suggestion,omitempty"`
	Message    string `json:"message"`
}

// String returns "file:line:column: message".
func (p Problem) String() string {
	place := p.File
	if strings.ContainsFunc(place, func(r rune) bool { return !strconv.IsPrint(r) }) {
		place = strconv.Quote(place)
	}
	if p.Line > 0 {
		place += fmt.Sprintf(":%d:%d", p.Line, p.Column)
	}
	if place == "" {
		return p.Message
	}
	return place + ": " + p.Message
}

// An Error lists why a file was refused, in the order of its text. After 100
// problems the reading stops, and one more says so.
type Error struct {
	Problems []Problem `json:"problems"`
}

// newError keeps no more problems than a reader would find.
func newError(problems []Problem) *Error {
	if len(problems) > maxProblems {
		problems = append(problems[:maxProblems], tooManyProblems(problems[maxProblems]))
	}
	return &Error{problems}
}

// tooManyProblems takes the place of a problem that is one too many.
func tooManyProblems(p Problem) Problem {
	return Problem{File: p.File, Line: p.Line, Column: p.Column, Code: chatperm.CodeLimit,
		Message: fmt.Sprintf("stopped after %d problems: fix these and try again", maxProblems)}
}

// Error returns a line for each problem.
func (e *Error) Error() string {
	lines := make([]string, len(e.Problems))
	for i, p := range e.Problems {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}
