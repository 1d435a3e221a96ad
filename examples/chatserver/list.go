package main

import (
	"cmp"
	"maps"
	"slices"

	"github.com/chatperm/chatperm/permission"
	"github.com/chatperm/chatperm/restriction"
	"github.com/chatperm/chatperm/sqlfilter"
)

// channelsQuery tells sqlfilter where our tables keep what a check reads.
var channelsQuery = sqlfilter.Query{
	Dialect: sqlfilter.SQLite, PlainPlaceholders: true,
	Type: "c.type", ID: "c.id", CreatedBy: "c.created_by", Team: "c.team", Frozen: "c.frozen", Disabled: "c.disabled", Distinct: "false",
	MemberRole: "m.role",
	Banned:     "b.user_id IS NOT NULL AND b.until IS NULL",
	Facts:      map[restriction.Fact]string{timedOut: "b.until > unixepoch('subsec') * 1000"},
}

const channelsFrom = `channels c
	LEFT JOIN members m ON m.cid = c.cid AND m.user_id = ?
	LEFT JOIN bans b ON b.cid = c.cid AND b.user_id = ?`

type listQuery struct {
	Filter object `json:"filter_conditions"`
	Sort   []struct {
		Field     string
		Direction int
	}
	Limit, Offset uint
	Watch         bool
}

// listChannels leaves it to the database to find a page of what the caller may read.
func (r *request) listChannels(q listQuery) (object, error) {
	me, err := r.subject(r.caller, app)
	if err != nil {
		return nil, err
	}
	allowed, allowedArgs, err := channelsQuery.Channels(r.policy, me, permission.ReadChannel)
	if err != nil {
		return nil, err
	}
	wanted, wantedArgs, err := r.filter(q.Filter)
	if err != nil {
		return nil, err
	}
	order := ""
	for _, by := range q.Sort {
		column := map[string]string{"cid": "c.cid", "created_at": "c.created_at", "last_message_at": "(SELECT max(rowid) FROM messages WHERE cid = c.cid)"}[by.Field]
		if column == "" {
			return nil, badRequest("this server cannot sort by %.80q", by.Field)
		}
		if order += column; by.Direction < 0 {
			order += " DESC"
		}
		order += ", "
	}
	cids, err := r.column("SELECT c.cid FROM "+channelsFrom+" WHERE "+allowed+wanted+" ORDER BY "+order+"c.cid LIMIT ? OFFSET ?",
		slices.Concat([]any{r.caller, r.caller}, allowedArgs, wantedArgs, []any{min(cmp.Or(q.Limit, 10), 30), min(q.Offset, 1<<30)})...)
	if err != nil {
		return nil, err
	}
	states := make([]object, len(cids))
	for i, cid := range cids {
		c, err := r.channel(cid)
		if err != nil {
			return nil, err
		}
		if states[i], err = r.openChannel(c, q.Watch); err != nil {
			return nil, err
		}
	}
	return object{"channels": states}, nil
}

// filter takes a text or {"$in": [...]} for each field.
func (r *request) filter(conditions object) (where string, args []any, err error) {
	const values = " IN (SELECT value FROM json_each(?))"
	for _, field := range slices.Sorted(maps.Keys(conditions)) {
		list := []string{""}
		if operators, isObject := conditions[field].(map[string]any); isObject && len(operators) == 1 && operators["$in"] != nil {
			err = convert(operators["$in"], &list)
		} else {
			err = convert(conditions[field], &list[0])
		}
		switch {
		case err != nil:
			return "", nil, badRequest(`this server filters by a text or by "$in", and %.80q is neither`, field)
		case oneOf("type", "id", "cid", "team")(field):
			where += " AND c." + field + values
		case field != "members":
			return "", nil, badRequest("this server cannot filter by %.80q", field)
		case r.caller != theServer && !slices.Equal(list, []string{string(r.caller)}):
			return "", nil, badRequest("a client can filter only by its own membership") // or it could learn who is a member
		default:
			where += " AND c.cid IN (SELECT cid FROM members WHERE user_id" + values + ")"
		}
		args = append(args, asJSON{list})
	}
	return where, args, nil
}
