package admin

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/suggest"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

// decodeLists reads the value of a "grants" key. It is empty for null and {}.
func decodeLists[T ~string](raw json.RawMessage) (lists map[role.Name][]T, err error) {
	if err := decode(`"grants"`, raw, &lists); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(lists)) {
		if lists[name] == nil {
			return nil, badRequest("the grants of %.80q are null: send [] to clear the role, or leave it out", name)
		}
	}
	return lists, nil
}

// settings is an object of Stream's in which "grants" may stand among much that is ignored.
type settings map[string]json.RawMessage

func (s settings) grants() json.RawMessage {
	for key, value := range s {
		if strings.EqualFold(key, "grants") {
			return value
		}
	}
	return nil
}

// checkSpelling refuses a key that was meant to be "grants", and would be ignored.
func (s settings) checkSpelling() error {
	for _, key := range slices.Sorted(maps.Keys(s)) {
		if !strings.EqualFold(key, "grants") && suggest.IsSlip(key, "grants") {
			return badRequest("%.80q would change no grants%s", key, suggest.Clause("grants"))
		}
	}
	return nil
}

func compact(raw json.RawMessage) string {
	var b bytes.Buffer
	_ = json.Compact(&b, raw) // it has been decoded once
	return b.String()
}

// accident says why a "grants" of null or {} looks like an SDK's way to write a
// field that its caller left unset. It is empty if the reset looks meant.
func (s settings) accident() string {
	var nulls, set []string
	for _, key := range slices.Sorted(maps.Keys(s)) {
		switch value := compact(s[key]); {
		case strings.EqualFold(key, "grants"):
		case value == "null":
			nulls = append(nulls, key)
		case value != `""` && value != "0" && value != "[]":
			set = append(set, key)
		}
	}
	switch compact(s.grants()) {
	case "null":
		if len(nulls) > 0 && len(set) > 0 {
			return fmt.Sprintf(`"grants" is null beside the null %.80q and the setting %.80q`, nulls[0], set[0])
		}
	case "{}":
		// Some SDKs cannot leave these out, and their documented reset has them.
		required := func(key string) bool {
			return slices.Contains([]string{"name", "automod", "automod_behavior", "max_message_length"}, key)
		}
		if set = slices.DeleteFunc(set, required); len(set) > 0 {
			return fmt.Sprintf(`"grants" is {} beside the setting %.80q`, set[0])
		}
	}
	return ""
}

// meansReset reports whether empty grants are to reset a scope. One that looks
// like an accident is not carried out, and is refused if it would change anything.
func (h *handler) meansReset(s settings, where scope.Scope) (bool, error) {
	why := s.accident()
	if why == "" {
		return true, nil
	}
	p := h.az.Policy()
	if reset, err := p.With(chatperm.SetTests(), chatperm.ResetGrants(where)); err == nil {
		was, _ := p.Grants(where)
		is, _ := reset.Grants(where)
		if mods, _ := p.Modifiers(where); len(mods) > 0 || !maps.EqualFunc(was, is, slices.Equal) {
			return false, badRequest("%s, which is how some SDKs send a field that was not set, and would reset the grants of %q: "+
				"to keep them, send the present grants along; to reset them, send that in a request of its own", why, where)
		}
	}
	return false, nil
}

// grantChanges returns what a body asks of the grants of the app or a type.
func (h *handler) grantChanges(s settings, where scope.Scope) ([]chatperm.Change, error) {
	if err := s.checkSpelling(); err != nil || s.grants() == nil {
		return nil, err
	}
	grants, err := decodeLists[permission.ID](s.grants())
	if err != nil || len(grants) > 0 {
		return []chatperm.Change{chatperm.SetGrants(where, grants)}, err
	}
	if meant, err := h.meansReset(s, where); !meant {
		return nil, err
	}
	return []chatperm.Change{chatperm.ResetGrants(where)}, nil
}

// readSettings decodes a body both ways.
func readSettings(r *http.Request, into any) (s settings, err error) {
	body, err := readObject(r)
	if err != nil {
		return nil, err
	}
	data := []byte(body.Raw())
	err = cmp.Or(decode("the body", data, into), decode("the body", data, &s))
	return s, err
}
