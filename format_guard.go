package chatperm

import (
	"errors"
	"fmt"
	"path"
	"runtime"
	"strings"
)

// checkStoreKeeps refuses a batch that the store might accept, and then lose or
// misread. It must be called from within the store's Update.
func checkStoreKeeps(status StoreStatus, latest, next *Policy, changes []Change) error {
	if status.Format >= newestFormat {
		return nil
	}
	needs := 1
	if format := next.Format(); format > latest.Format() {
		needs = format
	}
	for i := range changes {
		needs = max(needs, changes[i].format())
	}
	keeps := status.Format
	switch {
	case keeps > 0:
	case needs > 1 && isCalledByFirstPostgres():
		keeps = 1
	default:
		keeps = 2 // as the last release without ReportStoreStatus asked of every store
	}
	if needs <= keeps {
		return nil
	}
	return fmt.Errorf("nothing was changed, because the batch needs format %d, and the store is known to keep only format %d. "+
		"If it is store/postgres, upgrade that module too; another store must say what it keeps, with ReportStoreStatus: %w",
		needs, keeps, errors.ErrUnsupported)
}

// isCalledByFirstPostgres finds the first release of store/postgres, which accepts
// the changes of format 2 and loses them at the next start. Nothing that it
// returns tells it from a sound store of that time, and a wrapper hides its type.
// But its Update is among the callers, and only that release has it in postgres.go.
func isCalledByFirstPostgres() bool {
	var callers [32]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(0, callers[:])])
	for more := true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		if strings.HasSuffix(f.Function, "/chatperm/store/postgres.(*Store).Update") && path.Base(f.File) == "postgres.go" {
			return true
		}
	}
	return false
}
