// Package pgtest gives a package's tests a PostgreSQL server.
package pgtest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// Require returns if CHATPERM_TEST_POSTGRES names a server. Otherwise it starts
// the tests again beside a throwaway one, and exits. root is the project's folder.
func Require(root string) {
	if os.Getenv("CHATPERM_TEST_POSTGRES") != "" {
		return
	}
	cmd := exec.Command("bash", append([]string{filepath.Join(root, "scripts", "with-postgres.sh")}, os.Args...)...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	if err := cmd.Run(); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
	os.Exit(0)
}
