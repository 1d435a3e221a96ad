package main

import "github.com/chatperm/chatperm"

func countAllowed[R any](allowed func(*R) bool, requests []R) (n int) {
	for i := range requests {
		if allowed(&requests[i]) {
			n++
		}
	}
	return n
}

// passOver returns a function that asks about each request once.
func passOver[R any](allowed func(*R) bool, requests []R) func() {
	return func() { countAllowed(allowed, requests) }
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
