package main

import (
	"cmp"
	"database/sql"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/scope"
)

type channel struct {
	chatperm.Channel
	createdAt string
	fields    object // the app's own, and those of Channel that can be set
}

func (c *channel) setFields(fields object) error {
	c.fields, c.Team, c.Frozen, c.Disabled = fields, "", false, false
	return cmp.Or(
		fields.refuse(oneOf("type", "id", "cid", "created_by", "created_by_id", "members", "invites", "cooldown", "hidden", "own_capabilities")),
		fields.refuse(isOverride),
		fields.read(map[string]any{"team": &c.Team, "frozen": &c.Frozen, "disabled": &c.Disabled}))
}

func (r *request) channel(cid string) (c channel, err error) {
	err = r.tx.QueryRow("SELECT type, id, created_by, created_at, team, frozen, disabled, fields FROM channels WHERE cid = ?", cid).
		Scan(&c.Type, &c.ID, &c.CreatedBy, &c.createdAt, &c.Team, &c.Frozen, &c.Disabled, asJSON{&c.fields})
	return c, err
}

func (r *request) saveChannel(c channel) error {
	return r.exec("INSERT OR REPLACE INTO channels VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
		cidOf(c.Channel), c.Type, c.ID, c.CreatedBy, c.createdAt, c.Team, c.Frozen, c.Disabled, asJSON{c.fields})
}

func (r *request) cidInPath() string { return r.http.PathValue("type") + ":" + r.http.PathValue("id") }

// visibleChannel returns a channel, and the caller as a subject there. It comes
// before any other check, so that no later error tells another team that the channel exists.
func (r *request) visibleChannel(cid string) (c channel, me chatperm.Subject, err error) {
	if c, err = r.channel(cid); err != nil {
		return c, nil, err
	}
	if me, err = r.subject(r.caller, c.Channel); err != nil || r.policy.Allowed(me, permission.ReadChannel, c.Channel) {
		return c, me, err
	}
	switch d := r.policy.Explain(me, permission.ReadChannel, c.Channel); {
	case d.OtherTeam:
		err = d.Err()
	case !slices.Contains(r.policy.ChannelTypes(), c.Type):
		err = chatperm.Decision{Message: "this kind of channel has been closed"}.Err()
	}
	return c, me, err
}

type channelQuery struct {
	Data  object
	Watch bool
}

// queryChannel reads a channel, and first creates it if it is new.
func (r *request) queryChannel(body channelQuery) (object, error) {
	c, _, err := r.visibleChannel(r.cidInPath())
	if errors.Is(err, sql.ErrNoRows) {
		c, err = r.createChannel(body.Data)
	}
	if err != nil {
		return nil, err
	}
	return r.openChannel(c, body.Watch)
}

func (r *request) createChannel(data object) (c channel, err error) {
	where := scope.Channel(r.http.PathValue("type"), r.http.PathValue("id"))
	if _, err := r.policy.Modifiers(where); err != nil {
		return c, err // an unknown type, or a malformed ID
	}
	var (
		creator struct{ ID string }
		members []member
	)
	if err := data.read(map[string]any{"created_by_id": &c.CreatedBy, "created_by": &creator, "members": &members}); err != nil {
		return c, err
	}
	// Only the server may say that someone else is the creator.
	c.Type, c.ID, c.CreatedBy, c.createdAt = where.Type(), where.ID(), cmp.Or(string(r.caller), c.CreatedBy, creator.ID), now()
	fields, err := patch{Set: data, Unset: []string{"created_by_id", "created_by", "members"}}.applyTo(object{})
	if err != nil {
		return c, err
	}
	if err := c.setFields(fields); err != nil {
		return c, err
	}
	me, err := r.subject(r.caller, c.Channel)
	if err != nil {
		return c, err
	}
	plain := chatperm.Channel{Type: c.Type, ID: c.ID, CreatedBy: c.CreatedBy, Team: c.Team}
	if err := cmp.Or(r.require(me, permission.CreateChannel, plain), r.checkFlags(me, plain, c.Channel)); err != nil {
		return c, err
	}
	if err := r.saveChannel(c); err != nil {
		return c, err
	}
	for _, m := range members {
		if err := r.addMember(me, c.Channel, m); err != nil {
			return c, err
		}
	}
	return c, nil
}

// now has one width, so that times sort as text.
func now() string { return time.Now().UTC().Format("2006-01-02T15:04:05.000000Z") }

func (r *request) checkFlags(me chatperm.Subject, old, c chatperm.Channel) (err error) {
	if c.Frozen != old.Frozen {
		err = r.require(me, permission.UpdateChannelFrozen, old)
	}
	// No permission covers these, so they are the server's, as overrides are.
	if c.Disabled != old.Disabled || c.Team != old.Team {
		err = cmp.Or(err, r.require(me, permission.UpdateChannelOverrides, old))
	}
	return err
}

// openChannel returns as much of c as the caller may see. Nothing else returns a channel's data.
func (r *request) openChannel(c channel, watch bool) (object, error) {
	me, err := r.subject(r.caller, c.Channel)
	if err != nil {
		return nil, err
	}
	if err := r.require(me, permission.ReadChannel, c.Channel); err != nil {
		return nil, err
	}
	members := []object{}
	if r.policy.Allowed(me, permission.ReadChannelMembers, c.Channel) {
		if members, err = r.members(c.Channel); err != nil {
			return nil, err
		}
	}
	messages, err := r.latestMessages(me, c.Channel)
	if err == nil && watch {
		err = r.watch(c)
	}
	return object{"channel": r.describe(me, c), "members": members, "messages": messages}, err
}

func (r *request) describe(me chatperm.Subject, c channel) object {
	mods, _ := r.policy.Modifiers(c.Scope())
	data := maps.Clone(c.fields)
	maps.Copy(data, object{
		"type": c.Type, "id": c.ID, "cid": c.Scope(), "created_by": object{"id": c.CreatedBy}, "created_at": c.createdAt,
		"team": c.Team, "frozen": c.Frozen, "disabled": c.Disabled, "config": object{"name": c.Type, "grants": mods}, "own_capabilities": r.capabilities(me, c),
	})
	return data
}

// capabilities offers editing as for a recent message, since it is asked about none.
func (r *request) capabilities(me chatperm.Subject, c channel) chatperm.Capabilities {
	return r.policy.Capabilities(chatperm.Given(me, recent), c.Channel)
}
