// Package policyfile reads and writes policy documents, and imports the answers
// of Stream's API.
//
// A document is JSON that lists what differs from the defaults:
//
//	{
//	  "version": 1,
//	  "roles": ["special_agent"],
//	  "grants": {
//	    "messaging": {"special_agent": ["delete-message"]},
//	    "livestream:example": {"user": ["!add-links", "create-reaction"]}
//	  }
//	}
//
// Reading forgives how a file was saved: its encoding, comments, trailing
// commas, and the letter case and outer spaces of keys, actions and permission
// IDs. It forgives nothing else, since a modifier that was skipped would widen
// access. docs/documents.md has the whole format.
package policyfile

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/scope"
)

// MaxSize is the most bytes that a document may have. A million channels with a
// few modifiers each take about a fifth of it.
const MaxSize = 512 << 20

// version is the newest format. Version 1 fixes the default grants for good.
const version = 3

// Version returns the version that [Write] gives p, which is the lowest that can
// hold p. See [chatperm.Policy.Format].
func Version(p *chatperm.Policy) int { return p.Format() }

// ReadFile is [Read] on the file at path.
func ReadFile(path string) (*chatperm.Policy, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return Read(path, f)
}

// Read returns the policy of a document, at revision 0. If anything in the
// document is refused or one of its tests fails, the error is an [*Error] whose
// problems bear the name.
func Read(name string, r io.Reader) (*chatperm.Policy, error) {
	d, err := passing(ReadDraft(name, r))
	if err != nil {
		return nil, err
	}
	return d.Policy, nil
}

// ReadStored is [Read] for a store that keeps its policy as a document, and so
// must open what an earlier release wrote. It sets the tests with
// [chatperm.Policy.WithStoredTests]. The draft has no failures.
func ReadStored(name string, r io.Reader) (*Draft, error) {
	return passing(readDraft(name, r, true))
}

// passing turns the failures of a draft's tests into an error.
func passing(d *Draft, err error) (*Draft, error) {
	if err == nil && len(d.Failures) > 0 {
		return nil, newError(d.Failures)
	}
	return d, err
}

// A Draft is a document that is sound, but whose tests may fail.
type Draft struct {
	Policy       *chatperm.Policy // it carries the tests only if all of them pass
	Tests        []chatperm.Test
	Failures     []Problem     // one for each test that fails, in order
	HasComments  bool          // which [Write] would not keep
	Cleared      []scope.Scope // the channels, a team's too, that it names and gives no modifier
	ClearedTeams []string      // the teams that it names, and gives no role, modifier or channel
}

// ReadDraft is like [Read], but a test that fails is no error.
func ReadDraft(name string, r io.Reader) (*Draft, error) {
	return readDraft(name, r, false)
}

func readDraft(name string, r io.Reader, isStored bool) (*Draft, error) {
	f, err := open(name, r, jsonc.ParseText)
	if err != nil {
		return nil, err
	}
	d := (&reader{file: f, policy: chatperm.DefaultPolicy(), isStored: isStored}).read()
	if problems := f.locate(f.problems); len(problems) > 0 {
		return nil, &Error{problems}
	}
	return d, nil
}

// readAll refuses a file that is too large before it reads any of it.
func readAll(name string, r io.Reader) (string, error) {
	if r == nil {
		return "", fmt.Errorf("read %s: the reader is nil", name)
	}
	var b strings.Builder
	size := sizeOf(r)
	if size <= MaxSize {
		b.Grow(int(size))
		var err error
		if size, err = io.Copy(&b, io.LimitReader(r, MaxSize+1)); err != nil {
			return "", err
		}
	}
	if size > MaxSize {
		return "", &Error{[]Problem{{File: name, Code: chatperm.CodeLimit, Message: fmt.Sprintf("the file is larger than the limit of %d MiB", MaxSize>>20)}}}
	}
	return b.String(), nil
}

// sizeOf returns 0 for a reader that cannot tell.
func sizeOf(r io.Reader) int64 {
	switch r := r.(type) {
	case interface{ Len() int }:
		return int64(max(r.Len(), 0))
	case fs.File:
		if info, err := r.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size()
		}
	}
	return 0
}
