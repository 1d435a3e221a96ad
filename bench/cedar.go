package main

import (
	"fmt"
	"strings"

	"github.com/cedar-policy/cedar-go"

	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/restriction"
)

// cedarPolicy is one generic policy over entity data, since cedar-go evaluates
// every policy on every request. An action's attributes are its permission IDs.
// A role is an entity in each type and modified channel, with sets of IDs.
func cedarPolicy() string {
	either := func(form string) string {
		holds := func(who string) string {
			return strings.NewReplacer("WHO", who, "ID", "action."+form).Replace(`(
				if context has WHO_here
				then (context.WHO.added.contains(ID) || context.WHO_here.added.contains(ID)) && !context.WHO_here.revoked.contains(ID)
				else context.WHO.added.contains(ID))`)
		}
		return fmt.Sprintf("(context has member && %s || %s)", holds("member"), holds("user"))
	}
	return fmt.Sprintf(`permit (principal, action, resource) when {
		context.in_team && (%s || context.owns && %s) || %s || context.owns && %s
	};`, either("plain"), either("owner"), either("any_team"), either("owner_any_team"))
}

func cedarForbids(rules []restriction.Rule) (text string) {
	for _, r := range rules {
		action, conditions := "action", []string{"action.writes"}
		if !r.Writes {
			action, conditions = fmt.Sprintf("action == Action::%q", r.Actions[0]), nil
		}
		for _, f := range r.When {
			conditions = append(conditions, fmt.Sprintf("context.facts.contains(%q)", f))
		}
		for _, f := range r.Unless {
			conditions = append(conditions, fmt.Sprintf("!context.facts.contains(%q)", f))
		}
		for _, name := range r.Except {
			conditions = append(conditions, fmt.Sprintf("!(context.user is %s || context has member && context.member is %[1]s)", name))
		}
		text += fmt.Sprintf("forbid (principal, %s, resource) when { %s };\n", action, strings.Join(conditions, " && "))
	}
	return text
}

func newCedar(w *workload, rules []restriction.Rule) peer {
	policies := must(cedar.NewPolicySetFromBytes("bench.cedar", []byte(cedarPolicy()+cedarForbids(rules))))
	roleIn := func(place, name string) cedar.EntityUID {
		return cedar.NewEntityUID(cedar.EntityType(name), cedar.String(place))
	}
	type sets struct{ added, revoked []cedar.Value }
	lists := map[cedar.EntityUID]sets{}
	for _, typ := range builtin.ChannelTypes() {
		for _, name := range builtin.Roles() {
			lists[roleIn(typ, string(name))] = sets{}
		}
	}
	for f := range w.facts {
		uid := roleIn(strings.TrimSuffix(f.typ+":"+f.id, ":"), f.role)
		s := lists[uid]
		if f.revokes {
			s.revoked = append(s.revoked, cedar.String(f.perm.ID))
		} else {
			s.added = append(s.added, cedar.String(f.perm.ID))
		}
		lists[uid] = s
	}
	h, entities := theHost(), cedar.EntityMap{}
	put := func(uid cedar.EntityUID, attributes cedar.RecordMap) {
		entities[uid] = cedar.Entity{UID: uid, Attributes: cedar.NewRecord(attributes)}
	}
	for uid, s := range lists {
		put(uid, cedar.RecordMap{"added": cedar.NewSet(s.added...), "revoked": cedar.NewSet(s.revoked...)})
	}
	for name, a := range h {
		put(cedar.NewEntityUID("Action", cedar.String(name)), cedar.RecordMap{
			"plain": cedar.String(a.ids[0]), "owner": cedar.String(a.ids[1]),
			"any_team": cedar.String(a.ids[2]), "owner_any_team": cedar.String(a.ids[3]), "writes": cedar.Boolean(a.stoppedByBan()),
		})
	}

	return func(q question) bool {
		cid := q.typ + ":" + q.id
		context := cedar.RecordMap{"owns": cedar.Boolean(q.owns), "in_team": cedar.Boolean(q.inTeam)}
		add := func(key, hereKey cedar.String, name string) {
			context[key] = roleIn(q.typ, name)
			if _, ok := entities[roleIn(cid, name)]; ok {
				context[hereKey] = roleIn(cid, name)
			}
		}
		if len(q.facts) > 0 {
			context["facts"] = cedar.NewSet(cedar.String(q.facts[0]), cedar.String(q.facts[1]), cedar.String(q.facts[2]))
		}
		add("user", "user_here", string(q.userRole))
		if q.channelRole != "" {
			add("member", "member_here", string(q.channelRole))
		}
		return cedarAllows(policies, entities, q, cedar.NewEntityUID("Channel", cedar.String(cid)), context)
	}
}

func cedarAllows(policies *cedar.PolicySet, entities cedar.EntityMap, q question, resource cedar.EntityUID, context cedar.RecordMap) bool {
	decision, diagnostic := cedar.Authorize(policies, entities, cedar.Request{
		Principal: cedar.NewEntityUID("Role", cedar.String(q.userRole)),
		Action:    cedar.NewEntityUID("Action", cedar.String(q.action.name)),
		Resource:  resource,
		Context:   cedar.NewRecord(context),
	})
	if len(diagnostic.Errors) > 0 {
		panic(diagnostic.Errors[0].String())
	}
	return decision == cedar.Allow
}
