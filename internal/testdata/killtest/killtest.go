// Package killtest kills a process while it writes to a store, and checks what is left.
package killtest

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/role"
	"github.com/chatperm/chatperm/scope"
)

const variable = "CHATPERM_KILLTEST_STORE"

// batch n modifies a channel in each of these types.
var types = []string{"gaming", "messaging", "team"}

// Run is the body of a top-level test, which it starts again as the writer.
// create returns the address of new storage, and connect a store on it.
func Run(t *testing.T, create func() string, connect func(address string) chatperm.Store) {
	if address := os.Getenv(variable); address != "" {
		write(t, connect(address))
	}
	address, r := create(), rand.New(rand.NewPCG(1, 1))
	for range 100 {
		acknowledged := killWriter(t, address, time.Duration(r.IntN(15_000))*time.Microsecond)
		p, err := connect(address).Load(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		stored := int(p.Revision())
		if stored < acknowledged || stored > acknowledged+1 || p.NumModifiedChannels() != stored*len(types) {
			t.Fatalf("%d batches were acknowledged; revision %d has %d channels", acknowledged, stored, p.NumModifiedChannels())
		}
		for n := range stored {
			for _, typ := range types {
				if mods, _ := p.Modifiers(scope.Channel(typ, fmt.Sprint(n))); len(mods) != 1 {
					t.Fatalf("batch %d is only half there", n)
				}
			}
		}
	}
}

func write(t *testing.T, s chatperm.Store) {
	az, err := chatperm.Open(t.Context(), s)
	for err == nil {
		n := az.Policy().Revision()
		changes := []chatperm.Change{chatperm.IfRevision(n)}
		for _, typ := range types {
			changes = append(changes, chatperm.Revoke(scope.Channel(typ, fmt.Sprint(n)), role.User, "add-links"))
		}
		// The last writer's commit may land after this one has loaded.
		if err = az.Apply(t.Context(), changes...); errors.Is(err, chatperm.ErrConflict) {
			err = nil
		} else if err == nil {
			fmt.Println("acknowledged", n+1)
		}
	}
	t.Fatal(err)
}

// killWriter kills a writer some time after its first batch, and returns the last that it acknowledged.
func killWriter(t *testing.T, address string, after time.Duration) (acknowledged int) {
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), variable+"="+address)
	out, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	var other strings.Builder
	for lines := bufio.NewScanner(out); lines.Scan(); {
		first := acknowledged == 0
		if _, err := fmt.Sscanf(lines.Text(), "acknowledged %d", &acknowledged); err != nil {
			other.WriteString(lines.Text() + "\n")
		} else if first {
			time.AfterFunc(after, func() { _ = cmd.Process.Kill() })
		}
	}
	if err := cmd.Wait(); acknowledged == 0 || other.Len() > 0 {
		t.Fatalf("the writer ended by itself: %v\n%s", err, &other)
	}
	return acknowledged
}
