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
	all := []engine{{"chatperm", byValue(az)}, {"chatperm, by pointer", byPointer(az)}, {"nested maps", newMaps(w).allowed}}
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

// byValue calls chatperm as its README does, which copies the arguments.
//
// Were it inlined, the compiler would not inline Allowed into its closure, as it
// does at an ordinary call.
//
//go:noinline
func byValue(az *chatperm.Authorizer) func(*request) bool {
	return func(r *request) bool {
		switch {
		case r.isMember && r.onMessage:
			return az.Allowed(r.member, r.action, r.message)
		case r.isMember:
			return az.Allowed(r.member, r.action, r.message.Channel)
		case r.onMessage:
			return az.Allowed(r.member.User, r.action, r.message)
		}
		return az.Allowed(r.member.User, r.action, r.message.Channel)
	}
}

// byPointer hands chatperm the request as every other engine gets it.
//
//go:noinline
func byPointer(az *chatperm.Authorizer) func(*request) bool {
	return func(r *request) bool { return az.Allowed(r.subject(), r.action, r.resource()) }
}

func (r *request) subject() chatperm.Subject {
	if r.isMember {
		return &r.member
	}
	return &r.member.User
}

func (r *request) resource() chatperm.Resource {
	if r.onMessage {
		return &r.message
	}
	return &r.message.Channel
}
