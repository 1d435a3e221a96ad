package main

import (
	"os"
	"runtime"
)

// A colour is the number that an ANSI terminal knows it by. The zero colour is plain text.
type colour string

const (
	red    colour = "31"
	green  colour = "32"
	yellow colour = "33"
)

// terminalTakesColour reports whether a terminal should be sent colours. See no-color.org.
func terminalTakesColour() bool {
	// The old console of Windows would print the codes.
	isOldConsole := runtime.GOOS == "windows" && os.Getenv("WT_SESSION") == ""
	return os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && !isOldConsole
}

// paint colours text for standard output. The words must say all that the colour does.
func (e *env) paint(c colour, text string) string {
	if !e.canColour || c == "" {
		return text
	}
	return "\x1b[" + string(c) + "m" + text + "\x1b[0m"
}

func (e *env) verdict(allowed bool) string {
	if allowed {
		return e.paint(green, "allowed")
	}
	return e.paint(red, "denied")
}
