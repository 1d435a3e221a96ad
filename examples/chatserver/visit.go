package main

import (
	"cmp"
	"database/sql"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
)

// A person is all that our records say of a user, in one channel or across the app.
type person struct {
	user        // Banned covers the channel too
	isServer    bool
	extraRoles  map[string][]role.Name // by team
	in          chatperm.Channel
	isMember    bool
	channelRole role.Name
	timeout     time.Time // when the last one ends
}

func (r *request) person(id string, c channel) (p person, err error) {
	if p.user, err = r.user(id); err != nil {
		return p, err
	}
	var (
		memberRole sql.Null[role.Name]
		until      int64
	)
	err = r.tx.QueryRow(`SELECT
		(SELECT role FROM members WHERE channel = ?1 AND user_id = ?2),
		(SELECT json_group_object(team, json(roles)) FROM (SELECT team, json_group_array(role) AS roles FROM team_roles WHERE user_id = ?2 GROUP BY team)),
		coalesce(max(until IS NULL), false), coalesce(max(until), 0) FROM bans WHERE user_id = ?2 AND channel IN (?1, '')`,
		c.key, id).Scan(&memberRole, asJSON{&p.extraRoles}, &p.Banned, &until)
	p.in, p.isMember, p.channelRole, p.timeout = c.Channel, memberRole.Valid, memberRole.V, time.UnixMilli(until)
	return p, err
}

// A visit is a caller in one channel, or across the app. Its methods in authorize.go say what it may do.
type visit struct {
	*request
	me person
	c  channel
}

func (r *request) visit(who caller, c channel) (v visit, err error) {
	v = visit{r, person{isServer: true}, c}
	if who != theServer {
		v.me, err = r.person(string(who), c)
	}
	return v, err
}

func (r *request) visitByKey(who caller, key string) (visit, error) {
	c, err := r.channel(key)
	if err != nil {
		return visit{}, err
	}
	return r.visit(who, c)
}

// named loads a user whom the request names. A client learns of none outside its own teams.
func (v visit) named(id string) (person, error) {
	p, err := v.person(id, v.c)
	if err != nil || v.me.isServer || id == v.me.ID {
		return p, err
	}
	if !p.exists {
		return p, errNotFound
	}
	return p, v.mayKnowOfUser(p.user)
}

// namedTeam returns the team in the URL's query, which may be the empty one.
func (r *request) namedTeam() (team string, named bool) {
	query := r.http.URL.Query()
	return query.Get("team"), query.Has("team")
}

func (r *request) visitInPath() (visit, error) {
	return r.find(r.http.PathValue("type"), r.http.PathValue("id"))
}

// find visits the channel that a request means. Several teams may have one of that
// type and ID, so a request that names no team means the one in the caller's own teams.
func (r *request) find(typ, id string) (visit, error) {
	if team, named := r.namedTeam(); named {
		return r.findIn(team, typ, id)
	}
	me, err := r.user(string(r.caller))
	if err != nil {
		return visit{}, err
	}
	if len(me.Teams) == 0 {
		me.Teams = []string{""}
	}
	keys, err := r.column("SELECT key FROM channels WHERE type = ? AND id = ? AND team IN (SELECT value FROM json_each(?))", typ, id, asJSON{me.Teams})
	if err == nil && len(keys) == 0 { // the server and the global roles reach further
		keys, err = r.readableChannels(" AND c.type = ? AND c.id = ? LIMIT 2", typ, id)
	}
	switch {
	case err != nil || len(keys) == 0:
		return visit{}, cmp.Or(err, sql.ErrNoRows)
	case len(keys) > 1:
		return visit{}, badRequest(`several teams have such a channel: add "team" to the URL's query`)
	}
	return r.visitByKey(r.caller, keys[0])
}

func (r *request) findIn(team, typ, id string) (visit, error) {
	var key string
	if err := r.tx.QueryRow("SELECT key FROM channels WHERE type = ? AND id = ? AND team = ?", typ, id, team).Scan(&key); err != nil {
		return visit{}, err
	}
	v, err := r.visitByKey(r.caller, key)
	if err != nil {
		return v, err
	}
	return v, v.mayKnowOfChannel()
}
