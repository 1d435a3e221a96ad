package main

import (
	"cmp"
	"strings"
	"time"
)

// A ban names a channel, or none for the whole app. With a timeout, in minutes, it is a timeout.
type ban struct {
	Target   string `json:"target_user_id"`
	Type, ID string
	CID      string `json:"channel_cid"`
	Timeout  float64
	Shadow   bool
	IPBan    bool `json:"ip_ban"`
}

func (r *request) postBan(b ban) (object, error) {
	if b.Shadow || b.IPBan || b.Timeout < 0 || b.Timeout > 1e7 {
		return nil, badRequest("this server has no shadow bans or IP bans, and a timeout is up to 10,000,000 minutes")
	}
	v, p, err := r.placeOf(b)
	if err != nil {
		return nil, err
	}
	return object{}, v.ban(p, b.Timeout)
}

func (r *request) deleteBan(struct{}) (object, error) {
	q := r.http.URL.Query()
	v, p, err := r.placeOf(ban{Target: q.Get("target_user_id"), Type: q.Get("type"), ID: q.Get("id"), CID: q.Get("channel_cid")})
	if err != nil {
		return nil, err
	}
	return object{}, v.unban(p)
}

func (r *request) placeOf(b ban) (v visit, target person, err error) {
	switch typ, id, _ := strings.Cut(cmp.Or(b.CID, b.Type+":"+b.ID), ":"); {
	case b.Target == "":
		err = badRequest(`"target_user_id" is missing`)
	case b.CID+b.Type+b.ID == "":
		v, err = r.visit(r.caller, app)
	default:
		v, err = r.find(typ, id)
	}
	if err == nil {
		target, err = v.named(b.Target)
	}
	return v, target, err
}

// ban adds to the user's bans and replaces none, so a short timeout cannot end a longer ban.
func (v visit) ban(p person, minutes float64) error {
	if err := v.mayBan(p); err != nil {
		return err
	}
	var until any
	if minutes > 0 {
		until = time.Now().Add(time.Duration(minutes * float64(time.Minute))).UnixMilli()
	}
	return cmp.Or(v.forgetEndedTimeouts(p), v.exec("INSERT INTO bans VALUES (?, ?, ?, ?)", v.c.key, p.ID, until, v.caller), v.recheckUser(p.ID))
}

// unban lifts all of the user's bans in this place, or none.
func (v visit) unban(p person) error {
	if err := cmp.Or(v.mayBan(p), v.forgetEndedTimeouts(p)); err != nil {
		return err
	}
	authors, err := v.column("SELECT DISTINCT author FROM bans WHERE channel = ? AND user_id = ?", v.c.key, p.ID)
	if err != nil {
		return err
	}
	for _, id := range authors {
		author, err := v.visit(caller(id), v.c)
		if err != nil {
			return err
		}
		if err := v.mayLiftBanBy(author.me); err != nil {
			return err
		}
	}
	return cmp.Or(v.exec("DELETE FROM bans WHERE channel = ? AND user_id = ?", v.c.key, p.ID), v.recheckUser(p.ID))
}

func (r *request) forgetEndedTimeouts(p person) error {
	return r.exec("DELETE FROM bans WHERE user_id = ? AND until < ?", p.ID, time.Now().UnixMilli())
}
