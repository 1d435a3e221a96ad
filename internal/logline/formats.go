package logline

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
)

func eventsIn(line []byte) ([]fields, error) {
	line = bytes.TrimSpace(line)
	if !bytes.HasPrefix(line, []byte("{")) {
		return eventsInText(string(line))
	}
	var top fields
	if err := json.Unmarshal(line, &top); err != nil {
		return nil, errors.New("the line is not one JSON object")
	}
	const maxDepth = 8
	return top.eventsWithin(maxDepth), nil
}

func (f fields) eventsWithin(depth int) (found []fields) {
	if f.isEvent() {
		return []fields{f}
	}
	for _, value := range f {
		var inner fields
		if depth > 0 && value[0] == '{' && json.Unmarshal(value, &inner) == nil {
			found = append(found, inner.eventsWithin(depth-1)...)
		}
	}
	return found
}

// eventsInText reads pairs such as event.allowed=true, and passes over other words.
func eventsInText(line string) (found []fields, err error) {
	groups := map[string]fields{}
	for line != "" {
		end := strings.IndexAny(line, "= \n")
		if end < 0 {
			break
		}
		key, isPair := line[:end], line[end] == '='
		if line = line[end+1:]; !isPair {
			continue
		}
		var value string
		if value, line, err = cutValue(line); err != nil {
			return nil, err
		}
		dot := strings.LastIndexByte(key, '.') + 1
		group, name := key[:dot], key[dot:]
		var asJSON json.RawMessage
		switch name {
		case "allowed", "revision", "request":
			asJSON = json.RawMessage(value)
		case "reason", "assign", "request_error":
			asJSON, _ = json.Marshal(value) // a string always has JSON
		default:
			continue
		}
		if groups[group] == nil {
			groups[group] = fields{}
		}
		if groups[group][name] != nil {
			return nil, errSeveral
		}
		groups[group][name] = asJSON
	}
	for _, f := range groups {
		if f.isEvent() {
			found = append(found, f)
		}
	}
	return found, nil
}

func cutValue(s string) (value, rest string, err error) {
	if !strings.HasPrefix(s, `"`) {
		value, rest, _ = strings.Cut(s, " ")
		return value, rest, nil
	}
	quoted, err := strconv.QuotedPrefix(s)
	if err != nil {
		return "", "", errors.New("the line has a quoted value that is cut short or malformed")
	}
	value, err = strconv.Unquote(quoted)
	return value, s[len(quoted):], err
}
