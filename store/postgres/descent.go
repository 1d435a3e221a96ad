package postgres

import (
	"crypto/rand"
	"fmt"
	"strconv"
	"strings"

	"github.com/chatperm/chatperm"
)

// A snapshot is a stored policy. Its token is random, and tells it from another
// of the same revision, as there may be after a backup is restored.
type snapshot struct {
	policy  *chatperm.Policy
	token   string
	origin  origin
	rewinds int // as in [chatperm.StoreStatus]
}

func (at *snapshot) then(p *chatperm.Policy, token string) *snapshot {
	return &snapshot{p, token, at.origin, at.rewinds}
}

// An origin tells a policy, and every dump of it, from one that was created later.
type origin struct {
	token string // of revision 0; empty if that is no longer known
	since uint64 // a time by which the tables existed, in microseconds
}

// newToken returns a token that carries the origin, which then outlasts the history.
func (o origin) newToken() string { return fmt.Sprintf("%s@%s@%d", rand.Text(), o.token, o.since) }

// A descent is a head, with what the history says of where it comes from.
type descent struct {
	head
	// first is the origin by the oldest entries. Earlier releases leave no other trace of it.
	first origin
	// parent is the token from which the revision after the last snapshot was made,
	// if the history has that entry.
	parent string
}

// queryDescent fills in d for a replica that holds last, which may be nil.
func (s *Store) queryDescent(last *snapshot, d *descent) query {
	var revision uint64
	if last != nil {
		revision = last.policy.Revision()
	}
	parentOf := func(revision uint64) string {
		return fmt.Sprintf("(SELECT parent FROM %s WHERE revision = %d)", s.table("history"), revision)
	}
	oldest := fmt.Sprintf("coalesce((SELECT at FROM %s ORDER BY revision LIMIT 1), clock_timestamp())", s.table("history"))
	columns := strings.Join([]string{headColumns, parentOf(1), fmt.Sprintf(microseconds, oldest), parentOf(revision + 1)}, ", ")
	return query{columns + " FROM " + s.table("head"), func(row [][]byte) error {
		if err := scan(row, append(d.fields(), &d.first.token, &d.first.since, &d.parent)...); err != nil {
			return err
		}
		return d.check()
	}}
}

func (d *descent) origin() origin {
	if d.revision == 0 {
		return origin{d.token, d.first.since}
	}
	if parts := strings.Split(d.token, "@"); len(parts) == 3 {
		if since, err := strconv.ParseUint(parts[2], 10, 64); err == nil {
			return origin{parts[1], since}
		}
	}
	return d.first
}

// mayReplace says why the stored policy must not take the place of last.
func (d *descent) mayReplace(last *snapshot) error {
	// Tables that nobody has changed lose nothing to others.
	if err := d.check(); err != nil || last == nil || last.policy.Revision() == 0 {
		return err
	}
	inUse := last.policy.Revision()
	if d.onStandby && d.revision < inUse {
		return fmt.Errorf("the database is a standby at revision %d, behind the %d in use: %s", d.revision, inUse, usePrimary)
	}
	if o := d.origin(); o.token != "" && o.token != last.origin.token && o.since > last.origin.since {
		return fmt.Errorf("the tables have been created afresh, with the default grants, in place of the policy in use at revision %d: "+
			"restore a dump of that, or restart this process to accept the new one", inUse)
	}
	return nil
}

// isRewound reports whether the stored policy may lack a batch of last, which was read at a place.
func (d *descent) isRewound(last *snapshot, at place) bool {
	switch {
	case last == nil || last.policy.Revision() == 0 || d.token == last.token:
		return false
	case d.revision <= last.policy.Revision():
		return true
	case d.parent != "":
		return d.parent != last.token
	}
	// The entry that would tell has been pruned.
	return d.place != at
}
