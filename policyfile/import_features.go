package policyfile

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/jsonc"
	"github.com/chatperm/chatperm/internal/text"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/scope"
)

// A feature is a setting of a channel type or channel at Stream. While the feature
// is off, Stream refuses its requests whatever the grants say.
type feature struct {
	key     string
	actions []permission.Action // none if no action stands for it
	field   string              // of chatperm.Switches, if there is one
}

func features() []feature {
	return []feature{
		{"replies", []permission.Action{permission.CreateReply}, ""},
		{"reactions", []permission.Action{permission.CreateReaction}, ""},
		{"uploads", []permission.Action{permission.CreateAttachment, permission.UploadAttachment}, ""},
		{"polls", []permission.Action{permission.CastVote, permission.SendPoll}, ""},
		{"custom_events", []permission.Action{permission.SendCustomEvent}, ""},
		{"shared_locations", []permission.Action{permission.ShareLocation}, ""},
		{"quotes", nil, "NoQuotes"},
		{"search", nil, "NoSearch"},
		{"typing_events", nil, "NoTypingEvents"},
		{"read_events", nil, "NoReadEvents"},
		{"delivery_events", nil, "NoDeliveryEvents"},
		{"connect_events", nil, "NoConnectEvents"},
		{"mutes", nil, ""},
		{"user_message_reminders", nil, ""},
	}
}

// featuresOff holds where each feature is off, by the feature's key and then by channel type.
type featuresOff map[string]map[string][]offPlace

type offPlace struct {
	origin
	scope scope.Scope
}

// maxChannelsNamed is how many channels a warning names.
const maxChannelsNamed = 5

// readFeatures notes the features that the settings of a type or channel turn off.
func (e *export) readFeatures(s scope.Scope, settings object) {
	if len(settings) == 0 || s.Validate() != nil {
		return
	}
	for _, f := range features() {
		at := settings.get(f.key)
		if at.Kind() != jsonc.Bool || at.Raw() != "false" || len(e.off[f.key]) == maxItems { // more types than can be imported
			continue
		}
		if e.off[f.key] == nil {
			e.off[f.key] = map[string][]offPlace{}
		}
		// A channel's settings repeat its type's. So once the type is known to have
		// the feature off, the type stands for all its channels.
		places, place := e.off[f.key][s.Type()], offPlace{origin{e, at}, s}
		switch {
		case slices.ContainsFunc(places, func(p offPlace) bool { return p.scope == s || p.scope == s.Base() }):
		case !s.IsChannel():
			e.off[f.key][s.Type()] = []offPlace{place}
		case len(places) <= maxChannelsNamed:
			e.off[f.key][s.Type()] = append(places, place)
		}
	}
}

// warn gives each feature one warning for its channel types, and one for its channels.
func (off featuresOff) warn() {
	for _, f := range features() {
		var types, channels []offPlace
		for _, typ := range slices.Sorted(maps.Keys(off[f.key])) {
			if places := off[f.key][typ]; places[0].scope.IsChannel() {
				channels = append(channels, places...)
			} else {
				types = append(types, places...)
			}
		}
		for _, places := range [][]offPlace{types, channels} {
			if len(places) > 0 {
				places[0].from.warn(places[0].at, f.warning(places))
			}
		}
	}
}

// warning is given either channel types or channels.
func (f feature) warning(places []offPlace) string {
	var names []string
	rule := restriction.Rule{Name: "no-" + strings.ReplaceAll(f.key, "_", "-"), Actions: f.actions}
	for _, p := range places {
		names, rule.Scopes = append(names, p.scope.String()), append(rule.Scopes, p.scope)
	}
	where, advice := text.Join(names, ", "), "add this restriction"
	if places[0].scope.IsChannel() {
		if len(names) > maxChannelsNamed {
			where = text.Join(names[:maxChannelsNamed], ", ") + " and other channels"
		}
		fact := restriction.Fact(f.key + "_off")
		rule.Name, rule.Scopes, rule.When = rule.Name+"-in-channel", nil, []restriction.Fact{fact}
		advice = fmt.Sprintf("define the fact %q, give it with each request in those channels, and add this restriction", fact)
	}
	start := fmt.Sprintf("%q is off in %s, and that is not imported", f.key, where)
	switch {
	case f.actions != nil:
		data, _ := json.Marshal(rule) // its scopes are valid
		return fmt.Sprintf(`%s, so the grants alone decide. To keep it off, %s (with "version": 2): %s`, start, advice, data)
	case f.field != "":
		return fmt.Sprintf("%s. No action stands for it, so the host must refuse those requests, and set Switches.%s for capabilities", start, f.field)
	}
	return start + ". No action stands for it, so the host must refuse those requests"
}
