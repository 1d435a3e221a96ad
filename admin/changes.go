package admin

import (
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/internal/text"
)

// The limits of POST /policy/changes. A change takes about 300 bytes of memory
// however short its JSON is, so the size of the body is not enough of a limit.
const (
	maxChanges        = 2_000_000 // enough to replace a million channels with others
	maxWideChanges    = 100_000   // of those, the ones that name no channel or team
	maxValuesInChange = 1_000_000
	maxValuesInRule   = 10_000 // well past what a restriction may have
)

func (h *handler) applyChanges(r *http.Request) (object, error) {
	if err := h.check(r); err != nil {
		return nil, err
	}
	b, list, err := readBatch(r, "changes", "reviewed", "reason")
	if err != nil {
		return nil, err
	}
	if list.Kind() != jsonc.List {
		return nil, badRequest(`"changes" is missing, or is not a list`)
	}
	if b.changes, err = h.decodeChanges(r, list); err != nil {
		return nil, err
	}
	revision, err := h.apply(r, b)
	return object{"revision": revision}, err
}

// readBatch reads a body with some of the keys, and leaves "changes" as text. It
// ignores no key, since one that it does not know may be meant to take something away.
func readBatch(r *http.Request, keys ...string) (b batch, changes jsonc.Value, err error) {
	body, err := parseObject(r)
	if err != nil {
		return b, changes, err
	}
	seen := map[string]bool{}
	for key, value := range body.Members {
		name := strings.ToLower(key.Text())
		switch {
		case !slices.Contains(keys, name):
			return b, changes, badRequest("the body has the unknown field %.80q: it takes only %s", key.Text(), text.List(keys))
		case seen[name]:
			return b, changes, repeatedKey(key)
		case name == "changes":
			changes = value
		case value.Kind() != jsonc.String:
			return b, changes, badRequest("%q must be quoted text", name)
		case name == "reason":
			b.reason = value.Text()
		case value.Text() == "":
			return b, changes, badRequest(`"reviewed" is empty: to apply the changes whatever they do, leave it out`)
		default:
			b.reviewed = value.Text()
		}
		seen[name] = true
	}
	return b, changes, nil
}

// decodeChanges tries a long list piece by piece as it goes, so that nonsense is
// refused before much of it is in memory.
func (h *handler) decodeChanges(r *http.Request, list jsonc.Value) ([]chatperm.Change, error) {
	const (
		pieceText      = 64 << 10 // bytes of JSON
		pieceChanges   = 1000
		shortestChange = 32 // bytes, of those that there may be millions of
	)
	count := 0
	for range list.Elements {
		if count++; count > maxChanges {
			return nil, overLimit("there are more than %d changes: send them in several batches", maxChanges)
		}
	}
	var (
		changes          []chatperm.Change
		expected         = min(count, len(list.Raw())/shortestChange)
		trial            *chatperm.Policy // what changes[:tried] lead to
		tried, triedText = 0, list.Offset
		wide             int
	)
	for item := range list.Elements {
		if item.Offset-triedText > pieceText || len(changes)-tried > pieceChanges {
			if trial == nil {
				_ = h.catchUp(r) // if that fails, so will the batch
				trial = h.policy(r)
			}
			var err error
			if trial, err = tryPiece(trial, changes, tried); err != nil {
				return nil, err
			}
			tried, triedText = len(changes), item.Offset
			changes = slices.Grow(changes, max(0, expected-tried))
		}
		changes = append(changes, chatperm.Change{})
		c := &changes[len(changes)-1]
		if err := decodeChange(item, c); err != nil {
			return nil, err
		}
		if !c.Scope.IsChannel() && c.Scope.Team() == "" && c.Team == "" {
			if wide++; wide > maxWideChanges {
				return nil, overLimit("more than %d changes name no channel or team: send them in several batches", maxWideChanges)
			}
		}
	}
	return changes, nil
}

func decodeChange(item jsonc.Value, into *chatperm.Change) error {
	if err := checkShape(item, "a change", maxValuesInChange); err != nil {
		return err
	}
	for key, value := range item.Members {
		if strings.EqualFold(key.Text(), "restriction") {
			if err := checkShape(value, "a restriction", maxValuesInRule); err != nil {
				return err
			}
		}
	}
	d := json.NewDecoder(strings.NewReader(item.Raw()))
	d.DisallowUnknownFields()
	if err := d.Decode(into); err != nil {
		return badRequest("%.500v", err)
	}
	return nil
}

// tryPiece applies changes[from:] to p. The result keeps p's revision, for a
// later IfRevision. It has no tests, since only the whole batch must pass them.
func tryPiece(p *chatperm.Policy, changes []chatperm.Change, from int) (*chatperm.Policy, error) {
	next, err := p.With(append(slices.Clip(changes[from:]), chatperm.SetTests())...)
	if refused := new(chatperm.ChangeError); errors.As(err, &refused) {
		for i := range refused.Problems {
			refused.Problems[i].Change += from
		}
	}
	return next.WithRevision(p.Revision()), err
}
