package admin

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/audit"
	"github.com/chatperm/chatperm/grant"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// Reviewed returns a token that stands for a person's review of the step from
// before to after. Send it as "reviewed" with the changes that make that step.
// The server then refuses the changes if they would now do something that was not
// reviewed, and accepts them whatever else has changed in the meantime.
//
// The token covers each thing that the step changes, with its old and new value.
// For a permission, it also covers all that decides the same action in the same
// scope: the other roles' grants, the scopes that it inherits from, and the restrictions.
func Reviewed(before, after *chatperm.Policy) string {
	var digests []byte
	visitStep(before, after, func(digest uint64, _ func() string) {
		digests = binary.BigEndian.AppendUint64(digests, digest)
	})
	return tokenPrefix + base64.RawURLEncoding.EncodeToString(digests)
}

// tokenPrefix is the version of the token. A command and a server of different
// releases must compute the same digests, so other digests need another prefix.
const tokenPrefix = "1."

// A reviewToken is the sorted digests of a token.
type reviewToken []uint64

func parseReviewed(token string) (reviewToken, error) {
	encoded, known := strings.CutPrefix(token, tokenPrefix)
	data, err := base64.RawURLEncoding.DecodeString(encoded)
	if !known || err != nil || len(data)%8 != 0 {
		return nil, badRequest(`"reviewed" is not a token that this server can read: it is damaged, or from a later release`)
	}
	digests := make(reviewToken, 0, len(data)/8)
	for digest := range slices.Chunk(data, 8) {
		digests = append(digests, binary.BigEndian.Uint64(digest))
	}
	slices.Sort(digests)
	return digests, nil
}

// covers returns a conflict unless all of the step was reviewed. The step may do
// less than was reviewed, as when someone else has deleted the same channel.
func (t reviewToken) covers(before, after *chatperm.Policy) error {
	const shown = 10
	var names []string
	total := 0
	visitStep(before, after, func(digest uint64, name func() string) {
		if _, found := slices.BinarySearch(t, digest); !found {
			if total++; total <= shown {
				names = append(names, name())
			}
		}
	})
	if total == 0 {
		return nil
	}
	listed := slices.Clone(names)
	if total > shown {
		listed = append(listed, fmt.Sprint(total-shown, " more"))
	}
	return &failure{StatusCode: http.StatusConflict, Conflicts: names, Message: "the policy has changed since the review, for " + text.List(listed)}
}

// A step finds the things that a review rests on.
type step struct {
	before, after *side
	visit         func(digest uint64, name func() string)
	visited       map[scopedAction]bool
}

type scopedAction struct {
	scope  scope.Scope
	action permission.Action
}

// visitStep gives visit the digest of each thing, and a way to name the thing to a person.
func visitStep(before, after *chatperm.Policy, visit func(digest uint64, name func() string)) {
	s := step{newSide(before), newSide(after), visit, map[scopedAction]bool{}}
	restrictionsDiffer := false
	for _, e := range before.EditsTo(after) {
		c := e.New
		for _, id := range c.IDs {
			s.visitAction(c.Scope, s.before.actionOf(id))
			s.visitAction(c.Scope, s.after.actionOf(id))
		}
		if len(c.IDs) == 0 {
			visit(digestOf(asJSON(e), s.ranksPassed(e)), func() string { return nameOf(c) })
		}
		restrictionsDiffer = restrictionsDiffer || c.Restriction != nil || e.Old.Restriction != nil
	}
	if !restrictionsDiffer {
		return
	}
	for _, where := range after.Scopes() {
		for _, d := range after.Catalog().Actions() {
			if s.before.restrictionsOn(where, d.Name) != s.after.restrictionsOn(where, d.Name) {
				s.visitAction(where, d.Name)
			}
		}
	}
}

func (s *step) visitAction(where scope.Scope, action permission.Action) {
	at := scopedAction{where, action}
	if action == "" || s.visited[at] {
		return
	}
	s.visited[at] = true
	s.visit(digestOf(where.String(), string(action), s.before.rulesOf(at), s.after.rulesOf(at)),
		func() string { return fmt.Sprintf("%s in %s", action, text.Quote(where.String())) })
}

// ranksPassed lists the roles that an edit of a rank reaches or passes, with their ranks.
func (s *step) ranksPassed(e chatperm.Edit) string {
	passed := map[role.Name]int{}
	if low, high := min(e.Old.Rank, e.New.Rank), max(e.Old.Rank, e.New.Rank); low != high {
		maps.Copy(passed, s.after.TeamRoles(e.New.Team))
		for _, r := range s.after.Roles() {
			passed[r.Name] = s.after.Rank(r.Name)
		}
		maps.DeleteFunc(passed, func(_ role.Name, rank int) bool { return rank < low || high < rank })
	}
	return asJSON(passed)
}

// nameOf names what a change other than a grant sets.
func nameOf(c chatperm.Change) string {
	switch {
	case c.Restriction != nil:
		c.Name = c.Restriction.Name
	case c.Action != nil:
		c.Name = string(c.Action.Name)
	case c.Op == chatperm.OpSetRank:
		return "the rank of " + text.Quote(c.Role)
	case c.Team != "":
		return fmt.Sprintf("role %s of team %s", text.Quote(c.Role), text.Quote(c.Team))
	case c.Op == chatperm.OpSetTests:
		return "the tests"
	}
	_, kind, _ := strings.Cut(string(c.Op), "_")
	return strings.ReplaceAll(kind, "_", " ") + " " + text.Quote(c.Name+string(c.Role)+c.Scope.String())
}

// A side is the policy before a step, or after it.
type side struct {
	*chatperm.Policy
	// bases holds digests for the app and the types, which many channels share.
	bases map[scopedAction]string
}

func newSide(p *chatperm.Policy) *side { return &side{p, map[scopedAction]string{}} }

func (s *side) actionOf(id permission.ID) permission.Action {
	p, _ := s.Catalog().Permission(id)
	return p.Action
}

func (s *side) restrictionsOn(where scope.Scope, action permission.Action) string {
	return asJSON(audit.Restrictions(s.Policy, where, action))
}

// rulesOf describes all that decides an action in a scope. A scope that the policy lacks has no lists.
func (s *side) rulesOf(at scopedAction) string {
	base := scopedAction{at.scope.Base(), at.action}
	if s.bases[base] == "" {
		grants, _ := s.Grants(base.scope)
		definition, _ := s.Catalog().Action(at.action)
		definition.Description = ""
		s.bases[base] = fmt.Sprint(digestOf(asJSON(definition), s.restrictionsOn(base.scope, at.action), itemsFor(s, at.action, grants)))
	}
	layers := []scope.Scope{at.scope}
	if team := at.scope.Team(); team != "" && at.scope.IsChannel() {
		layers = append(layers, base.scope.In(team), at.scope.In(""))
	}
	rules := s.bases[base]
	for _, layer := range layers {
		mods, _ := s.Modifiers(layer)
		rules += "\n" + itemsFor(s, at.action, mods)
	}
	return rules
}

// itemsFor writes out, in a stable order, what some lists say of one action.
func itemsFor[T ~string](s *side, action permission.Action, lists map[role.Name][]T) string {
	var items []string
	for name, list := range lists {
		for _, item := range list {
			if s.actionOf(grant.Modifier(item).ID()) == action {
				items = append(items, string(item)+" "+string(name))
			}
		}
	}
	slices.Sort(items)
	return strings.Join(items, "\t")
}

func asJSON(v any) string {
	data, _ := json.Marshal(v) // a policy holds only what can be written
	return string(data)
}

func digestOf(parts ...string) uint64 {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return binary.BigEndian.Uint64(sum[:])
}
