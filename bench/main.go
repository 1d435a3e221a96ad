// Bench measures chatperm beside its peers, and prints the tables of
// docs/performance.md. Name sections as arguments to run only those. paste.sh copies
// the tables into that page.
package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"
)

type section struct {
	name string
	run  func()
}

func main() {
	sections := []section{
		{"checks", benchChecks}, {"rules", benchRules}, {"yardsticks", benchYardsticks}, {"enforce", benchEnforce}, {"requests", benchRequests}, {"writer", benchWriter},
		{"team-checks", benchTeamChecks}, {"team-peers", benchTeamPeers}, {"team-changes", benchTeamChanges}, {"team-memory", benchTeamMemory},
		{"updates", benchUpdates}, {"batch", benchBatch}, {"memory", benchMemory},
		{"scale", benchScale}, {"command", benchCommand}, {"lists", benchLists}, {"long-lists", benchLongLists}, {"documents", benchDocuments},
		{"stores", benchStores}, {"team-stores", benchTeamStores},
	}
	wanted := os.Args[1:]
	for _, name := range wanted {
		if !slices.ContainsFunc(sections, func(s section) bool { return s.name == name }) {
			fmt.Fprintf(os.Stderr, "bench: no section %q; they are:", name)
			for _, s := range sections {
				fmt.Fprint(os.Stderr, " ", s.name)
			}
			fmt.Fprintln(os.Stderr)
			os.Exit(2)
		}
	}
	fmt.Printf("%s %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	for _, s := range sections {
		if len(wanted) == 0 || slices.Contains(wanted, s.name) {
			fmt.Printf("\n## %s\n", s.name)
			start := time.Now()
			s.run()
			fmt.Printf("\nThis section took %v.\n", time.Since(start).Round(time.Second))
		}
	}
}
