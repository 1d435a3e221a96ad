package main

import (
	"cmp"
	"crypto/rand"
	"database/sql"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/scope"
)

type channel struct {
	chatperm.Channel
	key       string // ours alone: clients know a channel by its team, type and ID
	createdAt string
	fields    object // the app's own, and those of Channel that can be set
}

// app stands for no channel.
var app channel

func (c channel) isApp() bool { return c.key == "" }

// ownScope is where the modifiers of this one channel are. Scope alone would be every team's channel of that ID.
func (c channel) ownScope() scope.Scope { return c.Scope().In(c.Team) }

func (c *channel) setFields(fields object) error {
	c.fields, c.Team, c.Frozen, c.Disabled = fields, "", false, false
	return cmp.Or(
		fields.refuse(oneOf("type", "id", "cid", "created_by", "created_by_id", "members", "invites", "cooldown", "hidden", "own_capabilities")),
		fields.refuse(isOverride),
		fields.read(map[string]any{"team": &c.Team, "frozen": &c.Frozen, "disabled": &c.Disabled}))
}

func (r *request) channel(key string) (c channel, err error) {
	err = r.tx.QueryRow("SELECT * FROM channels WHERE key = ?", key).
		Scan(&c.key, &c.Type, &c.ID, &c.CreatedBy, &c.createdAt, &c.Team, &c.Frozen, &c.Disabled, asJSON{&c.fields})
	return c, err
}

func (r *request) saveChannel(c channel) error {
	return r.exec(`INSERT INTO channels VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9)
		ON CONFLICT (key) DO UPDATE SET team = ?6, frozen = ?7, disabled = ?8, fields = ?9`,
		c.key, c.Type, c.ID, c.CreatedBy, c.createdAt, c.Team, c.Frozen, c.Disabled, asJSON{c.fields})
}

type channelQuery struct {
	Data  object
	Watch bool
}

// queryChannel reads a channel, and first creates it if it is new.
func (r *request) queryChannel(body channelQuery) (object, error) {
	typ, id := r.http.PathValue("type"), r.http.PathValue("id")
	inURL, named := r.namedTeam()
	team := inURL
	if err := body.Data.read(map[string]any{"team": &team}); err != nil || named && team != inURL {
		return nil, cmp.Or(err, badRequest("the URL and the data name different teams"))
	}
	var (
		v   visit
		err error
	)
	// A server that sends data means to create, and must not be handed some team's channel instead.
	if named || team != "" || r.caller == theServer && len(body.Data) > 0 {
		v, err = r.findIn(team, typ, id)
	} else {
		v, err = r.find(typ, id)
	}
	if errors.Is(err, sql.ErrNoRows) {
		v, err = r.createChannel(chatperm.Channel{Type: typ, ID: id, Team: team}, body.Data)
	}
	if err != nil {
		return nil, err
	}
	return v.open(body.Watch)
}

func (r *request) createChannel(plain chatperm.Channel, data object) (visit, error) {
	plain.CreatedBy = string(r.caller)
	c := channel{Channel: plain, key: rand.Text(), createdAt: now()}
	v, err := r.visit(r.caller, c)
	if err != nil {
		return v, err
	}
	_, malformed := r.az.Policy().Modifiers(c.ownScope()) // an unknown type, or a bad ID or team
	var (
		creator struct{ ID string }
		members []member
	)
	if err := cmp.Or(v.mayKnowOfChannel(), malformed, v.mayCreate(),
		data.read(map[string]any{"created_by_id": &c.CreatedBy, "created_by": &creator, "members": &members})); err != nil {
		return v, err
	}
	c.CreatedBy = cmp.Or(string(r.caller), c.CreatedBy, creator.ID) // only the server may name someone else

	fields, err := patch{Set: data, Unset: []string{"created_by_id", "created_by", "members"}}.applyTo(object{"team": c.Team})
	if err != nil {
		return v, err
	}
	if err := c.setFields(fields); err != nil {
		return v, err
	}
	if err := v.mayBecome(c); err != nil {
		return v, err
	}
	if err := r.saveChannel(c); err != nil {
		return v, err
	}
	for _, m := range members {
		if err := v.addMember(m); err != nil {
			return v, err
		}
	}
	return r.visit(r.caller, c)
}

// now has one width, so that times sort as text.
func now() string { return time.Now().UTC().Format("2006-01-02T15:04:05.000000Z") }

// open returns as much of the channel as the caller may see.
func (v visit) open(watch bool) (_ object, err error) {
	if err := v.mayRead(); err != nil {
		return nil, err
	}
	members := []object{}
	if v.seesMembers() {
		if members, err = v.members(); err != nil {
			return nil, err
		}
	}
	messages, err := v.latestMessages()
	if err == nil && watch {
		err = v.watch()
	}
	return object{"channel": v.describe(), "members": members, "messages": messages}, err
}

// describe is for a caller who may read the channel.
func (v visit) describe() object {
	c := v.c
	mods, _ := v.az.Policy().Modifiers(c.ownScope())
	data := maps.Clone(c.fields)
	maps.Copy(data, object{
		"type": c.Type, "id": c.ID, "cid": c.Scope(), "created_at": c.createdAt, "team": c.Team, "frozen": c.Frozen, "disabled": c.Disabled,
		"config": object{"name": c.Type, "grants": mods}, "own_capabilities": v.offered(),
	})
	if c.CreatedBy != "" {
		data["created_by"] = object{"id": c.CreatedBy}
	}
	return data
}

// offered leaves out the capabilities that this server has no route for, so that a client shows no button for them.
func (v visit) offered() []string {
	return slices.DeleteFunc(v.capabilities().Names(), allBut(
		"send-message", "send-reply", "send-links", "send-restricted-visibility-message", "create-attachment",
		"create-mention", "notify-channel", "notify-group", "notify-here", "notify-role",
		"update-own-message", "update-any-message", "delete-own-message", "delete-any-message",
		"join-channel", "leave-channel", "update-channel-members", "ban-channel-members", "update-channel", "freeze-channel"))
}
