package policyfile_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/builtin"
	"github.com/chatperm/chatperm/ownership"
	"github.com/chatperm/chatperm/permission"
)

// A schema has the keywords of JSON Schema that schema.json uses.
type schema struct {
	Schema      string `json:"$schema,omitempty"`
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	// These two are for Visual Studio Code, and editors built on its JSON service.
	AllowComments       bool `json:"allowComments,omitempty"`
	AllowTrailingCommas bool `json:"allowTrailingCommas,omitempty"`

	Ref     string    `json:"$ref,omitempty"`
	AnyOf   []*schema `json:"anyOf,omitempty"`
	Type    string    `json:"type,omitempty"`
	Enum    []any     `json:"enum,omitempty"`
	Pattern string    `json:"pattern,omitempty"`
	Not     *schema   `json:"not,omitempty"`
	Minimum *int      `json:"minimum,omitempty"`
	Maximum *int      `json:"maximum,omitempty"`
	Items   *schema   `json:"items,omitempty"`

	Required             []string `json:"required,omitempty"`
	Properties           keys     `json:"properties,omitempty"`
	PatternProperties    keys     `json:"patternProperties,omitempty"`
	AdditionalProperties any      `json:"additionalProperties,omitempty"` // false, or a *schema
	PropertyNames        *schema  `json:"propertyNames,omitempty"`
	Definitions          keys     `json:"definitions,omitempty"`
}

type keys map[string]*schema

func ref(name string) *schema { return &schema{Ref: "#/definitions/" + name} }

func listOf(item *schema) *schema { return &schema{Type: "array", Items: item} }

func record(k keys, required ...string) *schema {
	return &schema{Type: "object", Properties: k, Required: required, AdditionalProperties: false}
}

// mapOf takes any key, and has an editor offer the known ones.
func mapOf[S ~string](value *schema, known ...S) *schema {
	s := &schema{Type: "object", Properties: keys{}, AdditionalProperties: value}
	for _, name := range known {
		s.Properties[string(name)] = value
	}
	return s
}

func oneOf[T any](values ...T) *schema {
	s := new(schema)
	for _, v := range values {
		s.Enum = append(s.Enum, v)
	}
	return s
}

// offering takes any text, since a document can define names of its own.
func offering[S ~string](known ...S) *schema {
	return &schema{AnyOf: []*schema{oneOf(known...), {Type: "string"}}}
}

func (s schema) about(description string) *schema {
	if s.Ref != "" {
		return &schema{Description: description, AnyOf: []*schema{&s}} // a "$ref" hides the keywords beside it
	}
	s.Description = description
	return &s
}

func (s schema) except(pattern string) *schema {
	s.Not = &schema{Type: "string", Pattern: pattern}
	return &s
}

// ids lists the permission IDs of a level, each after each of the prefixes.
func ids(level permission.Level, inTeam bool, prefixes ...string) (list []string) {
	for _, prefix := range prefixes {
		for _, p := range permission.Builtin().Permissions() {
			if p.Level.Fits(level) && (p.SameTeam || !inTeam) {
				list = append(list, prefix+string(p.ID))
			}
		}
	}
	return list
}

// reasons takes the list from the refusal of an unknown one.
func reasons() []string {
	_, err := chatperm.DefaultPolicy().With(chatperm.SetTests(chatperm.Test{
		Request: chatperm.Request{Subject: chatperm.Server{}, Action: permission.BanUser, Resource: chatperm.AppResource{}}, Reason: "??????????",
	}))
	_, list, _ := strings.Cut(fmt.Sprint(err), "use one of ")
	return strings.Fields(list)
}

func buildSchema() *schema {
	var (
		text, flag = &schema{Type: "string"}, &schema{Type: "boolean"}
		lowest     = 0
		highest    = 100
		types      = builtin.ChannelTypes()
		actions    []permission.Action
		kinds      []string
	)
	for _, d := range permission.Builtin().Actions() {
		actions = append(actions, d.Name)
	}
	for kind := ownership.Channel; kind.InChannel() || kind.InApp(); kind++ {
		kinds = append(kinds, kind.String())
	}
	byRole := func(list string) *schema { return mapOf(ref(list), builtin.Roles()...) }
	scopes := func(app, typ, channel string) *schema {
		s := mapOf(ref(typ), types...)
		s.Properties[".app"], s.PatternProperties, s.PropertyNames = ref(app), keys{":": ref(channel)}, text.except("^[^:]*/")
		return s
	}
	teamRoles := mapOf[string](ref("rank"))
	teamRoles.PropertyNames = &schema{Pattern: "^team/"}

	person := func(more keys) keys {
		maps.Copy(more, keys{
			"user":            ref("user"),
			"channel_role":    ref("role").about("Makes the user a member of the channel, with this role."),
			"member_of":       text.about("The cid that the membership is of, if it is not the channel asked about."),
			"with_roles":      listOf(ref("role")).about("Version 3. Extra roles that count everywhere."),
			"with_team_roles": mapOf[string](listOf(ref("role"))).about("Version 3. Extra roles, by the team that they count in."),
		})
		return more
	}

	s := record(keys{
		"$schema":       text.about("Where an editor finds this schema."),
		"version":       oneOf(1, 2, 3).about("The version of the format. Version 3 allows every key."),
		"roles":         listOf(text).about("Custom roles. A new role has no grants."),
		"channel_types": listOf(text).about("Custom channel types. A new type starts with the default grants of messaging."),
		"actions":       listOf(ref("definition")).about("Custom actions."),
		"facts":         mapOf(text, slices.Collect(maps.Keys(builtin.Facts()))...).about("Version 2. The facts that the host can give, each with a description."),
		"restrictions":  listOf(ref("restriction")).about("Version 2. Rules that deny requests in spite of grants."),
		"ranks":         byRole("rank").about("Version 2. A user may act only on a target of a lower rank."),
		"grants":        scopes("app_grants", "type_grants", "channel_modifiers").about(`Lists by scope and role. A scope is ".app", a channel type, or "type:id" for one channel.`),
		"teams":         mapOf[string](ref("team")).about("Version 3. Each team's own roles and modifiers."),
		"tests":         listOf(ref("test")).about("Decisions that the policy must make, or it does not load."),
	}, "version")
	s.Schema, s.Title, s.AllowComments, s.AllowTrailingCommas = "http://json-schema.org/draft-07/schema#", "chatperm policy document", true, true

	const (
		replaces = "This list REPLACES the role's default grants in this scope. The role loses every permission that is not listed."
		modifies = `Modifiers: "id" adds a permission, and "!id" takes it away. The role keeps what is not listed.`
	)
	s.Definitions = keys{
		"role": offering(builtin.Roles()...), "action": offering(actions...), "fact": offering(slices.Sorted(maps.Keys(builtin.Facts()))...),
		"rank": {Type: "integer", Minimum: &lowest, Maximum: &highest},

		"app_grants": byRole("app_list"), "type_grants": byRole("type_list"), "channel_modifiers": byRole("channel_list"),
		"team_app_modifiers": byRole("team_app_list"), "team_modifiers": byRole("team_list"),
		"app_list":      listOf(offering(ids(permission.AppLevel, false, "")...).except("^!")).about(replaces),
		"type_list":     listOf(offering(ids(permission.ChannelLevel, false, "")...).except("^!")).about(replaces),
		"channel_list":  listOf(offering(ids(permission.ChannelLevel, false, "", "!")...)).about(modifies),
		"team_app_list": listOf(offering(ids(permission.AppLevel, true, "", "!")...).except("-any-team$")).about(modifies),
		"team_list":     listOf(offering(ids(permission.ChannelLevel, true, "", "!")...).except("-any-team$")).about(modifies),

		"team": record(keys{
			"roles":  teamRoles.about(`The team's own roles, such as "team/dj", each with its rank.`),
			"grants": scopes("team_app_modifiers", "team_modifiers", "team_modifiers").about("The team's modifiers, by scope and role."),
		}),
		"definition": record(keys{
			"name":        {Type: "string", Pattern: "^[A-Z][A-Za-z0-9]{0,63}$"},
			"level":       oneOf(permission.ChannelLevel, permission.AppLevel, permission.BothLevels).about("Where the action happens. The default is channel."),
			"owner_of":    oneOf(kinds...).about(`The kind of resource whose owner the "-owner" permissions look at.`),
			"writes":      flag.about("Whether anonymous and banned users are barred. The default is true."),
			"description": text,
		}, "name"),
		"restriction": record(keys{
			"name":    {Type: "string", Pattern: "^[a-z0-9_-]{1,64}$"},
			"actions": listOf(ref("action")).about("It denies these actions."),
			"writes":  flag.about("It denies every action that a ban stops."),
			"all":     flag.about("Version 3. It denies every action."),
			"spare":   listOf(ref("action")).about("Version 3. It never denies these actions."),
			"when":    listOf(ref("fact")).about("It applies only if all of these facts are given."),
			"unless":  listOf(ref("fact")).about("It does not apply if any of these facts is given."),
			"only":    listOf(ref("role")).about("Version 3. It binds only users with one of these roles."),
			"except":  listOf(ref("role")).about("It does not bind users with one of these roles."),
			"scopes":  listOf(offering(append([]string{".app"}, types...)...)).about("It applies only in these scopes. The default is everywhere."),
			"message": text.about("What the client is told."),
		}, "name"),
		"user": record(keys{
			"id": text, "role": ref("role"), "teams": listOf(text), "banned": flag,
			"teams_role": mapOf[string](ref("role")).about("By team, the role that replaces the user's role on that team's channels."),
		}),
		"test": record(person(keys{
			"name": text, "action": ref("action"), "allowed": flag,
			"server": flag.about("The server asks, in place of a user."),
			"given":  listOf(ref("fact")).about("Version 2. The facts of the request."),
			"reason": oneOf(reasons()...).about("The reason that the decision must have."),
			"channel": record(keys{
				"cid": text.about(`"type:id"`), "created_by": text, "team": text, "frozen": flag, "disabled": flag, "distinct": flag,
			}, "cid").about("The channel that is asked about, or that the resource is in."),
			"on": record(keys{"kind": oneOf(kinds...), "owner": text, "team": text, "teams": listOf(text)}, "kind").about("The resource, if it is not the channel itself."),
			"target": record(person(keys{
				"team": text.about("Version 3. The team in which the user is acted on."),
			}), "user").about(`Version 2. The user who is acted on, in place of "on".`),
		}), "action", "allowed"),
	}
	return s
}
