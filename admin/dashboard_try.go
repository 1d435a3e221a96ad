package admin

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/internal/logline"
	"github.com/chatperm/chatperm/role"
)

// try explains a request, under the saved policy and under the edited one.
func (h *handler) try(r *http.Request) (object, error) {
	var body struct {
		draftBody
		Request chatperm.Request `json:"request"`
		Line    string           `json:"line"` // of the decision log, in place of a request
		Team    string           `json:"team"` // whose roles the form offers
	}
	d, err := h.readDraft(r, &body)
	if err != nil {
		return nil, err
	}
	event, answer := logline.Event{Request: body.Request}, object{}
	if body.Line != "" {
		if event, err = logline.Parse([]byte(strings.TrimSpace(body.Line))); err != nil {
			return nil, badRequest("%.500v", err)
		}
		answer["logged"] = object{"decision": object{"allowed": event.Allowed}, "text": describeLogged(event)}
	}
	// An editor's policy lacks the other teams' rules, so its answer about them could be wrong.
	if team := callerOf(r).team; team != "" && !slices.Contains(teamsOf(event.Request), team) {
		return nil, badRequest("the request is about something outside your team")
	}
	for key, p := range map[string]*chatperm.Policy{"saved": d.saved, "edited": d.edited} {
		decision := event.Explain(p)
		answer[key] = object{"decision": decision, "text": decision.String()}
	}
	extra := []role.Name{}
	for _, name := range roleNames(d.edited, teamOf(r, body.Team)) {
		if name.Level() != role.ChannelLevel {
			extra = append(extra, name)
		}
	}
	answer["extra_roles"] = extra
	return answer, nil
}

// describeLogged words the reason and the revision, either of which a host may leave out of its log.
func describeLogged(e logline.Event) string {
	var sentences []string
	if e.Reason != "" {
		sentences = append(sentences, fmt.Sprintf("The reason was %.80q.", e.Reason))
	}
	if e.Revision != 0 {
		sentences = append(sentences, fmt.Sprintf("The policy was at revision %d.", e.Revision))
	}
	return strings.Join(sentences, " ")
}

// teamsOf lists the teams that a request's resource belongs to.
func teamsOf(r chatperm.Request) []string {
	var shape struct {
		Channel, On, Target struct {
			Team  string
			Teams []string
		}
	}
	_ = json.Unmarshal([]byte(asJSON(r)), &shape) // a request that cannot be written has no team
	return append(shape.On.Teams, shape.Channel.Team, shape.On.Team, shape.Target.Team)
}
