package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"net/http/cookiejar"
	"os"
	"strings"
	"testing"
)

func TestServe(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("CHATPERM_TOKEN", "from-the-environment")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	output, stdout := io.Pipe()
	status := make(chan int)
	go func() {
		s := run(ctx, []string{"serve", "-policy", "new.json", "-addr", ":0"}, nil, stdout, os.Stderr)
		_ = stdout.Close()
		status <- s
	}()
	var link string
	for lines := bufio.NewScanner(output); link == "" && lines.Scan(); {
		if line := strings.TrimSpace(lines.Text()); strings.HasPrefix(line, "http://127.0.0.1:") {
			link = line
		}
	}
	base, _, _ := strings.Cut(link, "?")

	jar, _ := cookiejar.New(nil)
	client := &http.Client{Jar: jar}
	for _, step := range []struct {
		method, url, authorization string
		want                       int
	}{
		{"GET", base, "", 401},
		{"POST", base + "roles", "Bearer ", 401},
		{"POST", base + "roles", "Bearer guess", 401},
		{"POST", base + "roles", "Bearer from-the-environment", 201},
		{"GET", base + "?signin=guess", "", 401},
		{"GET", base + "roles", "", 401},
		{"GET", link, "", 200},
		{"GET", base + "roles", "", 200},
	} {
		r, _ := http.NewRequestWithContext(ctx, step.method, step.url, strings.NewReader(`{"name": "agent"}`))
		r.Header.Set("Authorization", step.authorization)
		answer, err := client.Do(r)
		if err != nil {
			t.Fatal(err)
		}
		if _ = answer.Body.Close(); answer.StatusCode != step.want {
			t.Errorf("%+v: %s", step, answer.Status)
		}
	}
	client.CloseIdleConnections()
	stop()
	if text, _ := os.ReadFile("new.json"); <-status != 0 || !strings.Contains(string(text), "agent") {
		t.Errorf("the file has %s", text)
	}
}
