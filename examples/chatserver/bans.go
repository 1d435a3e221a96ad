package main

import (
	"cmp"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/permission"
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

func (r *request) ban(b ban) (object, error) {
	if b.Shadow || b.IPBan || b.Timeout < 0 || b.Timeout > 1e7 {
		return nil, badRequest("this server has no shadow bans or IP bans, and a timeout is up to 10,000,000 minutes")
	}
	return object{}, r.changeBan(b, true)
}

func (r *request) unban(struct{}) (object, error) {
	q := r.http.URL.Query()
	return object{}, r.changeBan(ban{Target: q.Get("target_user_id"), Type: q.Get("type"), ID: q.Get("id"), CID: q.Get("channel_cid")}, false)
}

func (r *request) changeBan(b ban, banned bool) error {
	action, c := permission.BanUser, channel{}
	me, err := r.subject(r.caller, app)
	if b.CID != "" || b.Type+b.ID != "" {
		action = permission.BanChannelMember
		c, me, err = r.visibleChannel(cmp.Or(b.CID, b.Type+":"+b.ID))
	}
	if err != nil {
		return err
	}
	if _, err := r.otherUser(b.Target); err != nil {
		return err
	}
	target, err := r.target(b.Target, c.Channel)
	if err != nil {
		return err
	}
	if err := r.require(me, action, target); err != nil {
		return err
	}
	var until any
	if b.Timeout > 0 {
		until = time.Now().Add(time.Duration(b.Timeout * float64(time.Minute))).UnixMilli()
	}
	if err := r.setBan(b.Target, c.Channel, banned, until); err != nil {
		return err
	}
	return r.recheckUser(b.Target)
}

func (r *request) setBan(id string, c chatperm.Channel, banned bool, until any) error {
	if !banned {
		return r.exec("DELETE FROM bans WHERE cid = ? AND user_id = ?", cidOf(c), id)
	}
	return r.exec("INSERT OR REPLACE INTO bans VALUES (?, ?, ?)", cidOf(c), id, until)
}
