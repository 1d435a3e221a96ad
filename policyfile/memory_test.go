package policyfile_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/chatperm/chatperm/policyfile"
)

// A problem takes some hundred times the memory of its text, so a reader must stop at the first of them.
func TestNonsenseIsRefusedInLittleMemory(t *testing.T) {
	const test = `{"version": 3, "tests": [{"user": {"id": "u"}, "action": "SearchUser", "allowed": true, `
	for _, tc := range []struct{ open, item, end string }{
		{`{"version": 3, "tests": [`, `{}`, `]}`},
		{`{"version": 3, `, `"#":0`, `}`},
		{`{"version": 3, "grants": {`, `"#":0`, `}}`},
		{`{"version": 3, "grants": {`, `"team:#":{"user":["x"]}`, `}}`},
		{`{"version": 3, "teams": {`, `"#":{"roles":{"x":1}}`, `}}`},
		{test + `"given": [`, `"x#"`, `]}]}`},
		{test + `"with_roles": [`, `"Admin"`, `]}]}`},
		{`{"channels": [`, `{}`, `]}`},
	} {
		items := make([]string, 20_000)
		for i := range items {
			items[i] = strings.ReplaceAll(tc.item, "#", fmt.Sprint(i))
		}
		text := tc.open + strings.Join(items, ",") + tc.end

		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := read(text)
		_, _, importErr := policyfile.Import(policyfile.Answer{JSON: strings.NewReader(text)})
		runtime.ReadMemStats(&after)
		// This counts garbage too, so it is well above the peak.
		if times := (after.TotalAlloc - before.TotalAlloc) / uint64(len(text)); err == nil || importErr == nil || times > 110 {
			t.Errorf("%s%s...: allocated %d times its size; %.100v; %.100v", tc.open, tc.item, times, err, importErr)
		}
	}
}
