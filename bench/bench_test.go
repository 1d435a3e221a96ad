package main

import (
	"testing"

	"github.com/chatperm/chatperm"
)

func TestEnginesAgree(t *testing.T) {
	for _, size := range []int{0, 1000} {
		w := newWorkload(size, numRequests)
		all, err := engines(w)
		if err != nil {
			t.Fatal(err)
		}
		if n := countAllowed(all[0].allowed, w.requests); n < numRequests*40/100 || n > numRequests*60/100 {
			t.Errorf("%d channels: %d of %d requests are allowed, want about half", size, n, numRequests)
		}
	}
}

func TestPeersAgreeOnRestrictions(t *testing.T) {
	w := newWorkload(1000, 1000)
	requests, az := newRuled(w)
	if _, err := ruledPeers(w, requests, az); err != nil {
		t.Error(err)
	}
	if with, without := countAllowed(withFacts(az), requests), countAllowed(byValue(chatperm.New(w.policy())), w.requests); with == 0 || with > without*9/10 {
		t.Errorf("the restrictions leave %d of %d", with, without)
	}
}

func TestModifiersMatter(t *testing.T) {
	w := newWorkload(1000, numRequests)
	all := []engine{{"with", byValue(chatperm.New(w.policy()))}, {"without", byValue(chatperm.New(chatperm.DefaultPolicy()))}}
	if agree(all, w.requests) == nil {
		t.Error("an engine that ignores modifiers passes for right")
	}
}
