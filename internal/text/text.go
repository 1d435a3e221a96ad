// Package text says which characters a name may have, and makes a host's text
// safe to print.
package text

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// CheckName reports why s is not 1 to limit characters that a name may have.
func CheckName(what, s string, limit int) error {
	switch {
	case s == "":
		return fmt.Errorf("the %s is empty", what)
	case len(s) > limit*utf8.UTFMax || utf8.RuneCountInString(s) > limit:
		return fmt.Errorf("%s %.64q… is too long: use at most %d characters", what, s, limit)
	case !utf8.ValidString(s) || strings.ContainsFunc(s, Refused):
		return fmt.Errorf("%s %q has a character that does not print: remove it", what, s)
	}
	return nil
}

// Refused reports whether r is a control, a blank other than the space, or a
// mark that hides or reorders text. The list is fixed, so that what is a valid
// name does not depend on the Unicode version that Go was built with. It may
// shrink, and can never grow.
func Refused(r rune) bool {
	between := func(first, last rune) bool { return first <= r && r <= last }
	if r < 0xa1 {
		return r < ' ' || r > '~'
	}
	switch r {
	case 0xad, 0x61c, 0x1680, 0x180e, 0x200e, 0x200f, 0x3000, 0xfeff, 0xfffe, 0xffff:
		return true
	}
	// The joiners U+200C and U+200D are part of words and of emoji.
	return between(0x2000, 0x200b) || between(0x2028, 0x202f) || between(0x205f, 0x206f) || between(0xfff9, 0xfffb)
}

// IsLine reports whether s is one line for people, of at most limit bytes.
func IsLine(s string, limit int) bool {
	control := func(r rune) bool { return r < ' ' || '~' < r && r < 0xa0 }
	return len(s) <= limit && utf8.ValidString(s) && !strings.ContainsFunc(s, control)
}

// Quote makes the host's text safe for a sentence in a log or terminal. It
// leaves ordinary names bare.
func Quote[S ~string](name S) string {
	odd := func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune("_-.:@", r)
	}
	if name == "" || len(name) > 330 || strings.ContainsFunc(string(name), odd) {
		return fmt.Sprintf("%.330q", name)
	}
	return string(name)
}

// Join is [Quote] for several names.
func Join[S ~string](names []S, separator string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = Quote(name)
	}
	return strings.Join(quoted, separator)
}

// List joins names as in "a, b and c". It does not quote them.
func List[S ~string](names []S) string {
	var b strings.Builder
	for i, name := range names {
		switch {
		case i == 0:
		case i == len(names)-1:
			b.WriteString(" and ")
		default:
			b.WriteString(", ")
		}
		b.WriteString(string(name))
	}
	return b.String()
}

// Printable cuts s to limit characters, and puts "?" for each that could drive a terminal.
func Printable(s string, limit int) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && Refused(r) {
			return '?'
		}
		return r
	}, fmt.Sprintf("%.*s", limit, s))
}
