package postgres_test

import (
	"bytes"
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// A proxy forwards to the test's server on loopback, until it is told to go silent.
type proxy struct {
	port uint16
	// trigger silences the next connection that sends it, part of the way through that message.
	trigger atomic.Pointer[string]
	// hold keeps back the next message that has it, until resume is closed.
	hold    atomic.Pointer[string]
	resume  chan struct{}
	tripped chan struct{}
	pause   atomic.Int64 // after each kilobyte from the server
}

func serverConfig(t *testing.T) *pgconn.Config {
	config, err := pgconn.ParseConfig(os.Getenv("CHATPERM_TEST_POSTGRES"))
	check(t, err)
	return config
}

func listen(t *testing.T) (net.Listener, uint16) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	return l, uint16(l.Addr().(*net.TCPAddr).Port)
}

func freePort(t *testing.T) uint16 {
	l, port := listen(t)
	check(t, l.Close())
	return port
}

func newProxy(t *testing.T) *proxy {
	l, port := listen(t)
	p, server, ctx := &proxy{port: port, resume: make(chan struct{}), tripped: make(chan struct{}, 9)}, serverConfig(t), t.Context()
	context.AfterFunc(ctx, func() { _ = l.Close() })
	go func() {
		for {
			client, err := l.Accept()
			if err != nil {
				return
			}
			network, address := pgconn.NetworkAddress(server.Host, server.Port)
			upstream, err := net.Dial(network, address)
			if err != nil {
				_ = client.Close()
				continue
			}
			hangUp := func() { _, _ = client.Close(), upstream.Close() }
			context.AfterFunc(ctx, hangUp)
			silent := new(atomic.Bool)
			go p.forward(client, upstream, 64<<10, silent, hangUp)
			go p.forward(upstream, client, 1<<10, silent, hangUp)
		}
	}()
	return p
}

func (p *proxy) forward(from, to net.Conn, size int, silent *atomic.Bool, hangUp func()) {
	for b := make([]byte, size); ; {
		n, err := from.Read(b)
		if silent.Load() {
			return
		}
		if size > 1<<10 && trips(&p.hold, b[:n]) {
			p.tripped <- struct{}{}
			<-p.resume
		}
		if size > 1<<10 && trips(&p.trigger, b[:n]) {
			silent.Store(true)
			_, _ = to.Write(b[:n-1])
			p.tripped <- struct{}{}
			return
		}
		if _, failed := to.Write(b[:n]); err != nil || failed != nil {
			hangUp()
			return
		}
		if size == 1<<10 {
			time.Sleep(time.Duration(p.pause.Load()))
		}
	}
}

func trips(wire *atomic.Pointer[string], message []byte) bool {
	text := wire.Load()
	return text != nil && bytes.Contains(message, []byte(*text)) && wire.CompareAndSwap(text, nil)
}

func (p *proxy) silenceAt(text string) { p.trigger.Store(&text) }
func (p *proxy) holdAt(text string)    { p.hold.Store(&text) }

func onPort(port uint16) func(*pgxpool.Config) {
	return func(c *pgxpool.Config) {
		c.ConnConfig.Host, c.ConnConfig.Port, c.ConnConfig.TLSConfig, c.ConnConfig.Fallbacks = "127.0.0.1", port, nil, nil
	}
}

func with(setting, value string) func(*pgxpool.Config) {
	return func(c *pgxpool.Config) { c.ConnConfig.RuntimeParams[setting] = value }
}

func programs(t *testing.T) string {
	bin := os.Getenv("CHATPERM_TEST_POSTGRES_BIN")
	if bin == "" {
		t.Skip("set CHATPERM_TEST_POSTGRES_BIN to the folder of the server's programs")
	}
	return bin
}

// tool prepares one of the server's own programs. These refuse to run as root.
func tool(t *testing.T, dir, name string, args ...string) *exec.Cmd {
	if bin := programs(t); name != "pgbouncer" {
		name = filepath.Join(bin, name)
	}
	cmd := exec.Command(name, args...)
	if os.Getuid() == 0 {
		cmd = exec.Command("setpriv", append([]string{"--reuid=nobody", "--regid=65534", "--clear-groups", name}, args...)...)
	}
	cmd.Dir = dir
	return cmd
}

func run(t *testing.T, cmd *exec.Cmd) []byte {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return out
}

// openFolder returns a folder that a tool can write to.
func openFolder(t *testing.T) string {
	dir, err := os.MkdirTemp("", "chatperm-test")
	check(t, err)
	check(t, os.Chmod(dir, 0o777))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// startOn runs a server until the test ends, and waits for it to take queries.
func startOn(t *testing.T, port uint16, cmd *exec.Cmd) {
	check(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Signal(syscall.SIGQUIT), cmd.Wait() })
	pool := database("").pool(t, onPort(port), noPath)
	eventually(t, "the server is up", func() bool { return pool.Ping(t.Context()) == nil })
}

func noPath(c *pgxpool.Config) { delete(c.ConnConfig.RuntimeParams, "search_path") }
