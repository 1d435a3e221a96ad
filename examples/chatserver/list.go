package main

import (
	"cmp"
	"maps"
	"slices"
)

// channelsOfCaller has every channel, with the membership of the user whose ID is its one argument.
const channelsOfCaller = `channels c JOIN (SELECT ? AS id) caller
	LEFT JOIN members m ON m.channel = c.key AND m.user_id = caller.id`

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
	wanted, wantedArgs, err := r.filter(q.Filter)
	if err != nil {
		return nil, err
	}
	if team, named := r.namedTeam(); named {
		wanted, wantedArgs = wanted+" AND c.team = ?", append(wantedArgs, team)
	}
	order := ""
	for _, by := range q.Sort {
		column := map[string]string{"cid": cidColumn, "created_at": "c.created_at", "last_message_at": "(SELECT max(rowid) FROM messages WHERE channel = c.key)"}[by.Field]
		if column == "" {
			return nil, badRequest("this server cannot sort by %.80q", by.Field)
		}
		if order += column; by.Direction < 0 {
			order += " DESC"
		}
		order += ", "
	}
	keys, err := r.readableChannels(wanted+" ORDER BY "+order+"c.type, c.id, c.team LIMIT ? OFFSET ?", append(wantedArgs, min(cmp.Or(q.Limit, 10), 30), min(q.Offset, 1<<30))...)
	if err != nil {
		return nil, err
	}
	states := make([]object, len(keys))
	for i, key := range keys {
		v, err := r.visitByKey(r.caller, key)
		if err != nil {
			return nil, err
		}
		if states[i], err = v.open(q.Watch); err != nil {
			return nil, err
		}
	}
	return object{"channels": states}, nil
}

// readableChannels returns the keys of what the caller may read. More is the rest of the query.
func (r *request) readableChannels(more string, moreArgs ...any) ([]string, error) {
	v, err := r.visit(r.caller, app)
	if err != nil {
		return nil, err
	}
	readable, args, err := v.readable()
	if err != nil {
		return nil, err
	}
	return r.column("SELECT c.key FROM "+channelsOfCaller+" WHERE "+readable+more, slices.Concat([]any{r.caller}, args, moreArgs)...)
}

const cidColumn = "(c.type || ':' || c.id)"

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
		case field == "cid":
			where += " AND " + cidColumn + values
		case oneOf("type", "id", "team")(field):
			where += " AND c." + field + values
		case field != "members":
			return "", nil, badRequest("this server cannot filter by %.80q", field)
		case r.caller != theServer && !slices.Equal(list, []string{string(r.caller)}):
			return "", nil, badRequest("a client can filter only by its own membership") // or it could learn who is a member
		default:
			where += " AND c.key IN (SELECT channel FROM members WHERE user_id" + values + ")"
		}
		args = append(args, asJSON{list})
	}
	return where, args, nil
}
