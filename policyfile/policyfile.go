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
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/scope"
)

// MaxSize is the most bytes that a document may have. A million channels with a
// few modifiers each take about a fifth of it.
const MaxSize = 512 << 20

// version is the newest format. Version 1 fixes the default grants for good.
const version = 2

// Version returns the format that [Write] gives p: 2 if it or its tests use facts,
// restrictions, ranks or targets, and otherwise 1, which every release reads.
func Version(p *chatperm.Policy) int {
	ranked := func(r chatperm.RoleInfo) bool { return p.Rank(r.Name) != builtin.Rank(r.Name) }
	if len(p.Facts())+len(p.Restrictions()) > 0 || slices.ContainsFunc(p.Roles(), ranked) || slices.ContainsFunc(p.Tests(), needsVersion2) {
		return 2
	}
	return 1
}

func needsVersion2(t chatperm.Test) bool {
	_, hasFacts := t.Request.Subject.(chatperm.SubjectWithFacts)
	_, hasTarget := t.Request.Resource.(chatperm.Target)
	return hasFacts || hasTarget
}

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
	d, err := ReadDraft(name, r)
	switch {
	case err != nil:
		return nil, err
	case len(d.Failures) > 0:
		return nil, &Error{d.Failures}
	}
	return d.Policy, nil
}

// A Draft is a document that is sound, but whose tests may fail.
type Draft struct {
	Policy      *chatperm.Policy // it carries the tests only if all of them pass
	Tests       []chatperm.Test
	Failures    []Problem     // one for each test that fails, in order
	HasComments bool          // which [Write] would not keep
	Cleared     []scope.Scope // the channels that it names, and gives no modifier
}

// ReadDraft is like [Read], but a test that fails is no error.
func ReadDraft(name string, r io.Reader) (*Draft, error) {
	f, err := open(name, r, jsonc.ParseText)
	if err != nil {
		return nil, err
	}
	d := (&reader{file: f, policy: chatperm.DefaultPolicy()}).read()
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
