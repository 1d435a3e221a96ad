package chatperm

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/chatperm/chatperm/internal/text"

	"github.com/chatperm/chatperm/permission"
)

// A Request is the arguments of a check, kept as data. Its JSON is that of a
// test in a policy document, less the name and the outcome.
type Request struct {
	Subject  Subject
	Action   permission.Action
	Resource Resource
}

// String describes the request in words, with the host's text quoted.
func (r Request) String() string {
	who, on := flattenSubject(r.Subject), flattenResource(r.Resource)
	return fmt.Sprintf("%s: %s on %s", who.describe(&on), text.Quote(r.Action), on.describe(&who))
}

// MarshalJSON implements [json.Marshaler].
func (r Request) MarshalJSON() ([]byte, error) {
	j, err := r.toJSON()
	if err != nil {
		return nil, err
	}
	return json.Marshal(j)
}

// UnmarshalJSON implements [json.Unmarshaler]. It refuses unknown keys, and
// keys that contradict each other.
func (r *Request) UnmarshalJSON(data []byte) error {
	var j requestJSON
	err := decodeStrictly(data, &j)
	if err == nil {
		*r, err = j.request()
	}
	return err
}

func decodeStrictly(data []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	return d.Decode(into)
}
