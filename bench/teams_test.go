package main

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/chatperm/chatperm"
)

func TestPeersAgreeInTeams(t *testing.T) {
	for _, w := range []teamWorkload{{usualTeam, 30}, {fullTeam, 1}} {
		requests := w.requests()[:300]
		all, err := teamEngines(w, requests)
		if err != nil {
			t.Fatal(err)
		}
		without, differing := inTeam(chatperm.New(chatperm.DefaultPolicy())), 0
		for _, r := range requests {
			if all[0].allowed(&r) != without(&r) {
				differing++
			}
		}
		if differing < len(requests)/20 {
			t.Errorf("the teams' rules change only %d answers", differing)
		}
	}
}

func TestEachTeamJobHasItsResult(t *testing.T) {
	for _, w := range []teamWorkload{{usualTeam, 20}, {fullTeam, 1}} {
		policy := w.policy()
		for _, job := range teamJobs() {
			t.Run(job.name, func(*testing.T) {
				for n := range w.size {
					job.prepare(policy, w.team(n))() // which panics at a wrong result
				}
			})
		}
	}
}

// BenchmarkTeamCheck is for profiles.
func BenchmarkTeamCheck(b *testing.B) {
	for _, w := range teamWorkloads() {
		var pass func()
		b.Run(fmt.Sprint(w.size), func(b *testing.B) {
			if pass == nil {
				pass = passOver(inTeam(chatperm.New(w.policy())), w.requests())
				runtime.GC()
			}
			b.ResetTimer()
			for i := 0; i < b.N; i += numRequests {
				pass()
			}
		})
	}
}
