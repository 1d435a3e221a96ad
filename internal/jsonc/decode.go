package jsonc

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// decode returns data as UTF-8, without a byte-order mark. A document starts
// with an ASCII character, so its zero bytes give away UTF-16 and UTF-32 even
// without a mark. What does not decode becomes invalid UTF-8, which the scanner
// then reports in its place.
func decode(data []byte) string {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	zero := func(i int) bool { return len(data) > i && data[i] == 0 }
	var text string
	switch {
	case starts("\x00\x00"):
		text = transcode(data, 4, binary.BigEndian)
	case zero(2) && zero(3) && (starts("\xff\xfe") || zero(1)):
		text = transcode(data, 4, binary.LittleEndian)
	case starts("\xfe\xff") || zero(0):
		text = transcode(data, 2, binary.BigEndian)
	case starts("\xff\xfe") || zero(1):
		text = transcode(data, 2, binary.LittleEndian)
	default:
		text = string(data)
	}
	return strings.TrimLeft(text, "\ufeff")
}

func transcode(data []byte, width int, order binary.ByteOrder) string {
	var b strings.Builder
	b.Grow(len(data) / width)
	for ; len(data) >= width; data = data[width:] {
		r := rune(order.Uint16(data))
		if width == 4 {
			r = rune(order.Uint32(data))
		} else if utf16.IsSurrogate(r) && len(data) >= 4 {
			if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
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
