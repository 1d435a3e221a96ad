// Package jsonc reads JSON as people save it: in any Unicode encoding, with
// comments and trailing commas. Unlike encoding/json it keeps the place of
// every value, and shows duplicate keys.
//
// It builds no tree. A value is an offset into the checked text, so a document
// takes no more memory than its text.
package jsonc

import (
	"encoding/json"
	"strings"
	"unicode/utf8"
)

// A Document is a text whose syntax has been checked.
type Document struct {
	Root        Value // the first of Roots
	HasComments bool
	text        string
}

// Parse checks data. Even after an error, the document can turn offsets into places.
func Parse(data []byte) (*Document, *SyntaxError) { return ParseText(string(data)) }

// ParseText is like Parse, and makes no copy of a text that is in UTF-8.
func ParseText(text string) (*Document, *SyntaxError) { return parse(text, false) }

// ParseSeveral is like ParseText, but lets more values follow the first.
func ParseSeveral(text string) (*Document, *SyntaxError) { return parse(text, true) }

func parse(text string, several bool) (*Document, *SyntaxError) {
	s := scanner{text: decode(text)}
	if s.atEnd() {
		s.fail(0, "the file is empty")
	}
	if strings.HasPrefix(s.text[s.at:], "```") || strings.HasPrefix(s.text[s.at:], "~~~") {
		s.fail(s.at, "this is inside a Markdown fence: remove the lines of %s before and after it", s.text[s.at:s.at+3])
	}
	d, first := &Document{text: s.text}, s.at
	for several && s.at < len(s.text) {
		s.root()
	}
	if !several {
		if s.value(0); !s.atEnd() {
			s.expected("the end of the file")
		}
	}
	if d.HasComments = s.comments; s.err == nil {
		d.Root = Value{d, first}
	}
	return d, s.err
}

// Roots yields the values at the top of the document.
func (d *Document) Roots(yield func(Value) bool) {
	s := scanner{text: d.text, at: d.Root.Offset}
	for s.at < len(s.text) && yield(Value{d, s.at}) {
		s.root()
	}
}

// Locator returns a function that turns offsets, given in rising order, into
// lines and columns. Both count from 1, and columns count characters.
func (d *Document) Locator() func(offset int) (line, column int) {
	at, line, column := 0, 1, 1
	return func(offset int) (int, int) {
		for ; at < offset; at++ {
			switch c := d.text[at]; {
			case c == '\n' || c == '\r' && !strings.HasPrefix(d.text[at:], "\r\n"):
				line, column = line+1, 1
			case utf8.RuneStart(c):
				column++
			}
		}
		return line, column
	}
}

// A Kind is a JSON type, in the words of an error message.
type Kind string

// The kinds.
const (
	Absent Kind = "nothing" // the zero Value
	Null   Kind = "null"
	Bool   Kind = "true or false"
	Number Kind = "a number"
	String Kind = "quoted text"
	List   Kind = "a list"
	Object Kind = "an object"
)

// A Value is a place in a document.
type Value struct {
	doc    *Document
	Offset int
}

// Kind returns v's type.
func (v Value) Kind() Kind {
	if v.doc == nil {
		return Absent
	}
	switch v.doc.text[v.Offset] {
	case 'n':
		return Null
	case 't', 'f':
		return Bool
	case '"':
		return String
	case '[':
		return List
	case '{':
		return Object
	}
	return Number
}

// Raw returns v as it was written.
func (v Value) Raw() string {
	if v.doc == nil {
		return ""
	}
	s := scanner{text: v.doc.text, at: v.Offset}
	s.value(0)
	return s.text[v.Offset:s.at]
}

// Text returns what a string says, and "" for any other kind.
func (v Value) Text() string {
	if v.Kind() != String {
		return ""
	}
	raw := v.Raw()
	if !strings.Contains(raw, `\`) {
		return raw[1 : len(raw)-1]
	}
	var text string
	_ = json.Unmarshal([]byte(raw), &text) // the scanner has checked it
	return text
}

// Members yields an object's keys and values in order. Other kinds have none.
func (v Value) Members(yield func(key, value Value) bool) {
	if v.Kind() == Object {
		s := scanner{text: v.doc.text, at: v.Offset}
		s.items(0, func(key, value int) bool { return yield(Value{v.doc, key}, Value{v.doc, value}) })
	}
}

// Elements yields a list's values. Other kinds have none.
func (v Value) Elements(yield func(Value) bool) {
	if v.Kind() == List {
		s := scanner{text: v.doc.text, at: v.Offset}
		s.items(0, func(_, value int) bool { return yield(Value{v.doc, value}) })
	}
}

// IsEmpty reports whether v is absent, or an object or list with nothing in it.
func (v Value) IsEmpty() bool {
	if v.Kind() != Object && v.Kind() != List {
		return v.Kind() == Absent
	}
	s := scanner{text: v.doc.text, at: v.Offset + 1}
	c := s.next()
	return c == '}' || c == ']'
}
