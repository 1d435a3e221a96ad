package audit

import (
	"encoding/json"

	"github.com/chatperm/chatperm/permission"
)

// A Reach is a set of resources, seen from a user. Where a user cannot own the
// resource, as when anonymous, each Own bit follows its Others bit.
type Reach uint8

// The resources that grants can tell apart.
const (
	Own             Reach = 1 << iota // the user's own, in its teams
	Others                            // other people's, in its teams
	OwnElsewhere                      // the user's own, in other teams
	OthersElsewhere                   // other people's, in other teams

	inTeam     = Own | Others
	everything = inTeam | OwnElsewhere | OthersElsewhere
)

// situations lists each bit, the plainest first.
func situations() [4]Reach { return [4]Reach{Others, Own, OthersElsewhere, OwnElsewhere} }

// plainest returns the bit of r that makes the most ordinary example.
func (r Reach) plainest() Reach {
	for _, in := range situations() {
		if r&in != 0 {
			return in
		}
	}
	return 0
}

// String describes r in a few words, such as "own" or "anyone's, in any team".
func (r Reach) String() string {
	whose := [...]string{"", "own", "others'", "anyone's"}
	switch here, elsewhere := whose[r&3], whose[r>>2&3]; {
	case here == "" && elsewhere == "":
		return "none"
	case elsewhere == "":
		return here
	case here == "":
		return elsewhere + ", in other teams"
	case here == elsewhere:
		return here + ", in any team"
	default:
		return here + ", and " + elsewhere + " in other teams"
	}
}

// MarshalJSON returns a list of "own", "others", "own_elsewhere" and "others_elsewhere".
func (r Reach) MarshalJSON() ([]byte, error) {
	names := []string{}
	for bit, name := range []string{"own", "others", "own_elsewhere", "others_elsewhere"} {
		if r&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return json.Marshal(names)
}

// covered returns the resources that a form of permission applies to.
func covered(f permission.Form) (reach Reach) {
	for _, in := range situations() {
		if f.Covers(in&(Own|OwnElsewhere) != 0, in&inTeam != 0) {
			reach |= in
		}
	}
	return reach
}
