package main

import (
	"cmp"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"

	"github.com/chatperm/chatperm/internal/text"
)

//go:embed starter.jsonc
var starter string

func setupInit(_ *flag.FlagSet, e *env) func([]string) (bool, error) {
	return func(args []string) (bool, error) {
		if args[0] == "-" {
			e.printf("%s", starter)
			return true, nil
		}
		if err := createFile(args[0], starter); err != nil {
			return false, err
		}
		e.printf("Wrote %s. Its comments say how to edit it. To see what it allows, run:\n\n  chatperm matrix -policy %[1]s\n", text.Quote(args[0]))
		return true, nil
	}
}

// createFile never overwrites, not even through a link, and leaves no part of a file behind.
func createFile(path, content string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%q exists already, and init never overwrites: give another name", path)
	}
	if err != nil {
		return err
	}
	_, err = f.WriteString(content)
	if err = cmp.Or(err, f.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
