// Chatperm explains, audits, tests, imports and serves chat permission policies.
// Run "chatperm help" for its commands.
//
// The exit status is 0 for allowed, clean or equal; 1 for denied, findings,
// failures, different or not pushed; and 2 for input that cannot be used.
package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/chatperm/chatperm/internal/suggest"
)

const (
	exitYes      = 0
	exitNo       = 1
	exitUnusable = 2
)

type command struct {
	name, args, summary, example string
	// least and most bound the number of arguments; a negative most does not.
	least, most int
	// setup defines the flags, and returns what to run once they are parsed. That
	// reports whether the answer is yes.
	setup func(*flag.FlagSet, *env) func(args []string) (bool, error)
}

const checkExample = "-member -owner q DeleteMessage messaging:general"

func commands() []command {
	return slices.Concat([]command{
		{"init", "FILE", "Write a safe policy to start from", "policy.json", 1, 1, setupInit},
		{"check", "ACTION [SCOPE]", "Explain one decision", checkExample, 0, 2, setupCheck},
		{"who", "ACTION [SCOPE]", "List the roles that may perform an action", "DeleteMessage livestream", 1, 2, setupWho},
		{"matrix", "[SCOPE]", "Print what each role may do", "-policy policy.json messaging:general", 0, 1, setupMatrix},
		{"lint", "FILE|URL", "Find grants and restrictions that do not do what they seem to", "policy.json", 1, 1, setupLint},
		{"test", "FILE", "Run the tests that a policy carries", "policy.json", 1, 1, setupTest},
		{"diff", "OLD NEW", "Say who gains and who loses what, between files or URLs", "old.json policy.json", 2, 2, setupDiff},
		{"replay", "LOG POLICY", "Say which logged requests a policy would decide differently", "decisions.log policy.json", 2, 2, setupReplay},
		{"import", "FILE...", "Turn answers of Stream's API into a policy document", "app.json channel-types.json > policy.json", 1, -1, setupImport},
	}, serverCommands(), []command{
		{"version", "", "Print the version of this program", "-json", 0, 0, setupVersion},
	})
}

// An env is the world outside a command.
type env struct {
	ctx    context.Context
	stdin  io.Reader
	stdout *bufio.Writer
	stderr io.Writer
	asJSON bool
	format string // as -format gave it
	token  string // for a URL
	// Whether a person is at standard input, and at standard error.
	canAsk, canShowProgress bool
	canColour               bool // standard output
}

func main() { os.Exit(run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		printUsage(stderr)
		return exitUnusable
	}
	if slices.Contains([]string{"help", "-h", "-help", "--help"}, args[0]) {
		if len(args) == 1 {
			printUsage(stdout)
			return exitYes
		}
		args = []string{args[1], "-h"}
	}
	if args[0] == "-version" || args[0] == "--version" {
		args = append([]string{"version"}, args[1:]...)
	}
	var names []string
	for _, c := range commands() {
		if names = append(names, c.name); c.name == args[0] {
			return c.run(&env{
				ctx: ctx, stdin: stdin, stdout: bufio.NewWriterSize(stdout, 64<<10), stderr: stderr,
				canAsk: isTerminal(stdin), canShowProgress: isTerminal(stderr), canColour: isTerminal(stdout) && terminalTakesColour(),
			}, args[1:])
		}
	}
	fmt.Fprintf(stderr, "chatperm: unknown command %.40q%s\nRun \"chatperm help\" for the list.\n", args[0], suggest.Clause(suggest.Nearest(args[0], names)))
	return exitUnusable
}

func printUsage(w io.Writer) {
	fmt.Fprint(w, "Usage: chatperm COMMAND [flags] [arguments]\n\n")
	for _, c := range commands() {
		fmt.Fprintf(w, "  %-7s %s\n", c.name, c.summary)
	}
	fmt.Fprintf(w, "\nExample:\n  chatperm check %s\n\n", checkExample)
	fmt.Fprint(w, "Exit status: 0 allowed, clean or equal; 1 denied, findings, failures, different or not pushed; 2 unusable input.\n",
		"Run \"chatperm help COMMAND\" for its flags.\n")
}

func (c command) run(e *env, args []string) int {
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	do := c.setup(flags, e)
	args, err := parse(flags, args)
	err = cmp.Or(err, e.checkFormat())
	yes := true
	switch {
	case errors.Is(err, flag.ErrHelp):
		c.printHelp(e.stdout, flags)
		err = nil
	case err != nil:
		err = fmt.Errorf("%w; run \"chatperm help %s\"", err, c.name)
	case len(args) < c.least || c.most >= 0 && len(args) > c.most:
		err = fmt.Errorf("expected %s, as in: chatperm %s %s", cmp.Or(c.args, "only flags"), c.name, c.example)
	default:
		yes, err = do(args)
	}
	if err != nil {
		e.reportError(c.name, err)
	}
	if flushErr := e.stdout.Flush(); flushErr != nil && err == nil {
		err = flushErr
		e.reportError(c.name, err)
	}
	switch {
	case err != nil:
		return exitUnusable
	case !yes:
		return exitNo
	}
	return exitYes
}

func (c command) printHelp(w io.Writer, flags *flag.FlagSet) {
	var list strings.Builder
	flags.SetOutput(&list)
	flags.PrintDefaults()
	usage, heading := c.name, ""
	if list.Len() > 0 {
		usage, heading = c.name+" [flags]", "\nFlags:\n"
	}
	fmt.Fprintf(w, "%s.\n\nUsage:\n  chatperm %s\n\nExample:\n  chatperm %s %s\n%s%s", c.summary, strings.TrimSpace(usage+" "+c.args), c.name, c.example, heading, &list)
}

// parse lets flags come after arguments too, up to a "--".
func parse(flags *flag.FlagSet, args []string) (plain []string, err error) {
	for {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		rest := flags.Args()
		if used := len(args) - len(rest); len(rest) == 0 || used > 0 && args[used-1] == "--" {
			return append(plain, rest...), nil
		}
		plain, args = append(plain, rest[0]), rest[1:]
	}
}

func split(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
}
