package main

import (
	"fmt"

	"github.com/chatperm/chatperm"
)

// An engine answers the requests of the workload that it was built from.
type engine struct {
	name    string
	allowed func(*request) bool
}

// peerLimit is the most channels that the policy languages are given.
const peerLimit = 100_000

// engines builds every engine for w, chatperm first, and checks that they agree.
func engines(w *workload) ([]engine, error) {
	az := chatperm.New(w.policy())
	all := []engine{{"chatperm", byValue(az)}, {"chatperm, by pointer", byPointer(az)}, {"Nested maps behind an `RWMutex`", newMaps(w).allowed}}
	if len(w.channels) <= peerLimit {
		tuned, cached := newCasbin(w)
		all = append(all, cached.engine("Casbin, cached"), newCedar(w, nil).engine("cedar-go"), tuned.engine("Casbin, tuned"), engine{"OPA", newOPA(w)})
	}
	return all, agree(all, w.requests)
}

func agree(all []engine, requests []request) error {
	for i := range requests {
		want := all[0].allowed(&requests[i])
		for _, e := range all[1:] {
			if e.allowed(&requests[i]) != want {
				return fmt.Errorf("%s says %t and %s does not, to %+v", all[0].name, want, e.name, requests[i])
			}
		}
	}
	return nil
}
