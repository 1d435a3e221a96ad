package text

import (
	"testing"
	"unicode"
)

func TestRefused(t *testing.T) {
	for r := range unicode.MaxRune + 1 {
		// Stored names were held to IsPrint.
		if unicode.IsPrint(r) && Refused(r) {
			t.Errorf("%U is refused, and may be in a stored name", r)
		}
		if (unicode.IsControl(r) || unicode.IsSpace(r) || unicode.Is(unicode.Bidi_Control, r)) && r != ' ' && !Refused(r) {
			t.Errorf("%U is accepted", r)
		}
	}
	for _, name := range []string{"👩\u200d💻", "می\u200cروم", "🏴\U000e0067\U000e007f", "unassigned\U00050000"} {
		if err := CheckName("ID", name, 20); err != nil {
			t.Error(err)
		}
	}
}
