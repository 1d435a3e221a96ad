package main

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/chatperm/chatperm"
	"github.com/chatperm/chatperm/admin"
)

// reviewer returns a function that asks the dashboard's server to review one edit.
func reviewer(p *chatperm.Policy, edit chatperm.Change) func() {
	h := must(admin.New(chatperm.New(p), func(*http.Request) (string, error) { return "", nil }))
	body := must(json.Marshal(map[string]any{"edits": []chatperm.Change{edit}}))
	return func() {
		w := httptest.NewRecorder()
		h.ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/dashboard/review", bytes.NewReader(body)))
		if !strings.Contains(w.Body.String(), "For example") {
			panic("the review shows no difference: " + w.Body.String())
		}
	}
}
