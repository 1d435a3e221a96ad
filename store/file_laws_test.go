package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/testdata/policytest"
	"github.com/chatperm/chatperm/role"
)

func TestMain(m *testing.M) { policytest.Main(m) }

// An editedFile is one file, which two stores and a person change in turn.
type editedFile struct {
	path      string
	stores    [2]*File
	revisions [2]uint64
	seen      [2][]role.Name

	roles  []role.Name // the custom ones in the file
	broken bool
	names  int
}

// However and whenever the file is edited, a store gives what it holds or an
// error, overwrites no edit, and counts each change that it sees.
func TestNoEditByHandIsMissedOrOverwritten(t *testing.T) {
	folder, n := t.TempDir(), 0
	rapid.Check(t, func(t *rapid.T) {
		n++
		path := filepath.Join(folder, fmt.Sprint(n))
		e := &editedFile{path: path, stores: [2]*File{NewFile(path), NewFile(path)}}
		e.save(t)
		for range 8 {
			i := policytest.Pick(t, 0, 0, 1)
			policytest.Pick(t, e.edit, e.edit, e.editWithinOneTick, e.editLongAfter, e.spoil, e.update, e.update, e.updateDuringAnEdit)(t, i)
			e.load(t, i)
		}
	})
}

// newName gives names of one length, so that an edit keeps the file's size.
func (e *editedFile) newName() role.Name {
	e.names++
	return role.Name(fmt.Sprintf("r%03d", e.names))
}

// save writes as an editor, a shell or cp -p would.
func (e *editedFile) save(t *rapid.T) {
	e.roles, e.broken = []role.Name{e.newName()}, false
	to, then := policytest.Pick(t, e.path, e.path, e.path+".new"), time.Unix(1e9, 0)
	err := os.WriteFile(to, fmt.Appendf(nil, `{"version": 1, "roles": [%q]}`, e.roles[0]), 0o600)
	if policytest.Pick(t, true, false) {
		err = errors.Join(err, os.Chtimes(to, then, then))
	}
	if err := errors.Join(err, os.Rename(to, e.path)); err != nil {
		t.Fatal(err)
	}
}

func (e *editedFile) edit(t *rapid.T, _ int) { e.save(t) }

// editWithinOneTick stands for a file system whose times do not show the edit.
func (e *editedFile) editWithinOneTick(t *rapid.T, i int) {
	e.load(t, i)
	e.save(t)
	last := &e.stores[i].last
	last.info, _ = os.Stat(e.path)
	last.seen = changedAt(last.info)
}

func (e *editedFile) editLongAfter(t *rapid.T, i int) {
	e.load(t, i)
	last := &e.stores[i].last
	last.seen = last.seen.Add(time.Hour)
	time.Sleep(20 * time.Millisecond) // past a tick of the file system's clock
	e.save(t)
}

func (e *editedFile) spoil(t *rapid.T, _ int) {
	e.broken = true
	if err := os.WriteFile(e.path, []byte(policytest.Pick(t, "", `{"version": 1, "roles": ["r000"]`)), 0o600); err != nil {
		t.Fatal(err)
	}
}

func (e *editedFile) update(t *rapid.T, i int) {
	name := e.newName()
	err := e.stores[i].Update(t.Context(), nil, func(p *chatperm.Policy) (*chatperm.Policy, error) { return p.With(chatperm.CreateRole(name)) })
	if (err != nil) != e.broken {
		t.Fatalf("broken is %t, and the update gave %v", e.broken, err)
	}
	e.roles = append(slices.Clone(e.roles), name)
}

func (e *editedFile) updateDuringAnEdit(t *rapid.T, i int) {
	err := e.stores[i].Update(t.Context(), nil, func(p *chatperm.Policy) (*chatperm.Policy, error) {
		e.save(t)
		return p.With(chatperm.CreateRole(e.newName()))
	})
	if err == nil {
		t.Fatal("the update overwrote the edit")
	}
}

func (e *editedFile) load(t *rapid.T, i int) {
	p, err := e.stores[i].Load(t.Context())
	if (err != nil) != e.broken {
		t.Fatalf("broken is %t, and the load gave %v", e.broken, err)
	}
	if e.broken {
		return
	}
	var roles []role.Name
	for _, r := range p.Roles() {
		if !r.Name.Builtin() {
			roles = append(roles, r.Name)
		}
	}
	if !slices.Equal(roles, e.roles) {
		t.Fatalf("got the roles %v, and the file has %v", roles, e.roles)
	}
	if changed := e.seen[i] != nil && !slices.Equal(roles, e.seen[i]); p.Revision() < e.revisions[i] || changed && p.Revision() == e.revisions[i] {
		t.Fatalf("revision %d follows %d, and the roles %v follow %v", p.Revision(), e.revisions[i], roles, e.seen[i])
	}
	e.revisions[i], e.seen[i] = p.Revision(), roles
}
