package jsonc

import (
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// decode returns data as UTF-8, without a byte-order mark. A document starts
// with an ASCII character, so its zero bytes give away UTF-16 and UTF-32 even
// without a mark. What does not decode becomes invalid UTF-8, which the scanner
// then reports in its place.
func decode(data string) string {
	starts := func(prefix string) bool { return strings.HasPrefix(data, prefix) }
	zero := func(i int) bool { return len(data) > i && data[i] == 0 }
	text := data
	switch {
	case starts("\x00\x00"):
		text = transcode(data, 4, bigEndian)
	case zero(2) && zero(3) && (starts("\xff\xfe") || zero(1)):
		text = transcode(data, 4, littleEndian)
	case starts("\xfe\xff") || zero(0):
		text = transcode(data, 2, bigEndian)
	case starts("\xff\xfe") || zero(1):
		text = transcode(data, 2, littleEndian)
	}
	return strings.TrimLeft(text, "\ufeff")
}

func transcode(data string, width int, order byteOrder) string {
	var b strings.Builder
	b.Grow(len(data) / width)
	for ; len(data) >= width; data = data[width:] {
		r := unit(data[:width], order)
		if width == 2 && utf16.IsSurrogate(r) && len(data) >= 4 {
			if pair := utf16.DecodeRune(r, unit(data[2:4], order)); pair != utf8.RuneError {
				r, data = pair, data[2:]
			}
		}
		if utf8.ValidRune(r) {
			b.WriteRune(r)
		} else {
			b.WriteByte(0xff)
		}
	}
	if len(data) > 0 {
		b.WriteByte(0xff)
	}
	return b.String()
}

type byteOrder bool

const bigEndian, littleEndian byteOrder = true, false

// unit returns the number that some bytes make.
func unit(bytes string, order byteOrder) (r rune) {
	for i := range len(bytes) {
		if order == littleEndian {
			i = len(bytes) - 1 - i
		}
		r = r<<8 | rune(bytes[i])
	}
	return r
}
