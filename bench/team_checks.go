package main

import "github.com/chatperm/chatperm"

// benchTeamChecks sets a check in a team beside two plain checks, in policies without teams.
// Requests that stay in the first 100 teams show how much of the cost is waiting for memory.
func benchTeamChecks() {
	header("A check in a team", "Teams that are asked about", "Time", "Allocations", "Beside a plain check at 1,000 channels", "Beside a plain check at as many modified channels")
	plain := func(channels int) func() float64 {
		w := newWorkload(channels, numRequests)
		return perOp(numRequests, passOver(byValue(chatperm.New(w.policy())), w.requests))
	}
	for _, w := range teamWorkloads() {
		allowed, few, asMany := inTeam(chatperm.New(w.policy())), plain(1000), plain(w.size*w.channels)
		measure := func(asked string, requests []teamRequest) {
			pass := passOver(allowed, requests)
			t := medians(15, perOp(numRequests, pass), few, asMany)
			row(w.String(), asked, duration(t[0]), allocations(numRequests, pass), times(t[0]/t[1]), times(t[0]/t[2]))
		}
		measure("any", w.requests())
		if w.size > 100 {
			measure("100 of them", teamWorkload{w.teamShape, 100}.requests())
		}
	}
}

func benchTeamPeers() {
	var columns [][]float64
	var engines []teamEngine
	var requests []teamRequest
	for _, w := range teamWorkloads()[:2] {
		requests = w.requests()
		engines = must(teamEngines(w, requests))
		var runs []func() float64
		for _, e := range engines {
			runs = append(runs, perOp(numRequests, passOver(e.allowed, requests)))
		}
		columns = append(columns, medians(7, runs...))
	}
	header("Engine, with teams", "Allocations", "100 teams", "10,000 teams")
	for i, e := range engines {
		row(e.name, allocations(numRequests, passOver(e.allowed, requests)), beside(columns[0][i], columns[0][0]), beside(columns[1][i], columns[1][0]))
	}
}
