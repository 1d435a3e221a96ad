package main

import "github.com/chatperm/chatperm"

// benchTeamChecks sets a check in a team beside two plain checks, in policies without teams.
func benchTeamChecks() {
	header("A check in a team", "Time", "Allocations", "Beside a plain check at 1,000 channels", "Beside a plain check at as many modified channels")
	plain := func(channels int) func() float64 {
		w := newWorkload(channels, numRequests)
		return perOp(numRequests, passOver(byValue(chatperm.New(w.policy())), w.requests))
	}
	for _, w := range teamWorkloads() {
		pass := passOver(inTeam(chatperm.New(w.policy())), w.requests())
		t := medians(15, perOp(numRequests, pass), plain(1000), plain(w.size*w.channels))
		row(w.String(), duration(t[0]), allocations(numRequests, pass), times(t[0]/t[1]), times(t[0]/t[2]))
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
