package jsonc

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxDepth is how deeply lists and objects may nest.
const MaxDepth = 64

// A SyntaxError says where and why a text is not JSON.
type SyntaxError struct {
	Offset  int
	Message string
}

func (e *SyntaxError) Error() string { return e.Message }

// A scanner moves over values and checks them. After an error it stands at the
// end of the text, which ends every loop.
type scanner struct {
	text     string
	at       int
	comments bool
	err      *SyntaxError
}

func (s *scanner) fail(at int, format string, args ...any) {
	if s.err == nil {
		s.err = &SyntaxError{at, fmt.Sprintf(format, args...)}
	}
	s.at = len(s.text)
}

const notUTF8 = "the text is not valid UTF-8 or UTF-16 here: save the file as UTF-8"

func (s *scanner) expected(what string) {
	switch r, size := utf8.DecodeRuneInString(s.text[s.at:]); {
	case size == 0:
		s.fail(s.at, "expected %s, but the file ends", what)
	case r == utf8.RuneError && size == 1:
		s.fail(s.at, notUTF8)
	case strings.HasPrefix(s.text[s.at:], "```"):
		s.fail(s.at, "expected %s, but found a Markdown fence: remove its line", what)
	case strings.ContainsRune("'‘’“”„", r):
		s.fail(s.at, `expected %s, but found %q: JSON takes only plain double quotes`, what, r)
	default:
		s.fail(s.at, "expected %s, but found %q", what, r)
	}
}

// next moves past spaces and comments, and returns the byte there or 0 at the end.
func (s *scanner) next() byte {
	for s.at < len(s.text) {
		switch rest := s.text[s.at:]; {
		case rest[0] == ' ' || rest[0] == '\n' || rest[0] == '\t' || rest[0] == '\r':
			s.at++
		case rest[0] != '/':
			return rest[0]
		case strings.HasPrefix(rest, "//"):
			end := strings.IndexAny(rest, "\r\n")
			if end < 0 {
				end = len(rest)
			}
			s.at, s.comments = s.at+end, true
		case strings.HasPrefix(rest, "/*"):
			if end := strings.Index(rest[2:], "*/"); end >= 0 {
				s.at, s.comments = s.at+end+4, true
			} else {
				s.fail(s.at, "this comment is never closed")
			}
		default:
			return '/'
		}
	}
	return 0
}

// atEnd moves past spaces and comments, and reports whether nothing follows.
func (s *scanner) atEnd() bool {
	s.next()
	return s.at == len(s.text)
}

// root moves over one of several values, and up to the next. Files that were
// joined keep their byte-order marks.
func (s *scanner) root() {
	s.value(0)
	for s.next(); strings.HasPrefix(s.text[s.at:], "\ufeff"); s.next() {
		s.at += len("\ufeff")
	}
}

func (s *scanner) value(depth int) {
	switch c := s.next(); c {
	case '"':
		s.string()
	case '{', '[':
		if depth == MaxDepth {
			s.fail(s.at, "lists and objects nest more than %d deep here", MaxDepth)
			return
		}
		s.items(depth, func(_, _ int) bool { return true })
	default:
		s.word()
	}
}

// items moves over the object or list that starts here. It tells visit the
// offset of each key, if any, and of each value.
func (s *scanner) items(depth int, visit func(key, value int) bool) {
	isObject, end := s.text[s.at] == '{', byte(']')
	if isObject {
		end = '}'
	}
	for s.at++; s.next() != end; {
		key := s.at
		if isObject {
			if s.next() != '"' {
				s.expected(`a quoted key or "}"`)
				return
			}
			if s.string(); s.next() != ':' {
				s.expected(`":"`)
				return
			}
			s.at++
		}
		if s.next(); !visit(key, s.at) {
			return
		}
		s.value(depth + 1)
		if c := s.next(); c == ',' {
			s.at++
		} else if c != end {
			s.expected(fmt.Sprintf(`"," or "%c"`, end))
			return
		}
	}
	s.at++
}

// word moves over a number, true, false or null.
func (s *scanner) word() {
	rest := s.text[s.at:]
	word := rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789+-.Eabcdefghijklmnopqrstuvwxyz"))]
	switch {
	case word == "":
		s.expected("a value")
	case !json.Valid([]byte(word)):
		s.fail(s.at, "%.40q is not a value: text needs double quotes", word)
	default:
		s.at += len(word)
	}
}

func (s *scanner) string() {
	start := s.at
	for i := start + 1; i < len(s.text); {
		switch c := s.text[i]; {
		case c == '"':
			s.at = i + 1
			return
		case c == '\\':
			size := escapeSize(s.text[i:])
			if size == 0 {
				s.fail(i, `this "\" starts no valid escape: write "\\" for a backslash`)
				return
			}
			i += size
		case c == '\n' || c == '\r':
			i = len(s.text)
		case c < ' ':
			s.fail(i, "text cannot hold the control character %q", c)
			return
		case c < utf8.RuneSelf:
			i++
		default:
			_, size := utf8.DecodeRuneInString(s.text[i:])
			if size == 1 {
				s.fail(i, notUTF8)
				return
			}
			i += size
		}
	}
	s.fail(start, "this text has no closing quote on its line")
}

// escapeSize returns the length of the escape that s starts with, or 0. It
// refuses half a surrogate pair, which would read as another character.
func escapeSize(s string) int {
	if len(s) >= 2 && strings.IndexByte(`"\/bfnrt`, s[1]) >= 0 {
		return 2
	}
	first, ok := hexEscape(s)
	switch {
	case !ok:
		return 0
	case !utf16.IsSurrogate(first):
		return 6
	}
	if second, _ := hexEscape(s[6:]); utf16.DecodeRune(first, second) != utf8.RuneError {
		return 12
	}
	return 0
}

func hexEscape(s string) (rune, bool) {
	if len(s) < 6 || s[:2] != `\u` {
		return 0, false
	}
	n, err := strconv.ParseUint(s[2:6], 16, 16)
	return rune(n), err == nil
}
