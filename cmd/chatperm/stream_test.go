package main

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
)

func TestStreamedJSONIsWhatAWholeWriteGives(t *testing.T) {
	for _, size := range []int{0, 1, 1023, 1024, 1025, 5000} {
		items := make([][]int, size)
		for i := range items {
			items[i] = []int{i}
		}
		var got, want bytes.Buffer
		n, err := streamJSON(&got, "items", slices.Values(items))
		if err := errors.Join(err, writeJSON(&want, map[string]any{"items": items})); err != nil || n != size || got.String() != want.String() {
			t.Errorf("%d items: wrote %d, in %d bytes for %d: %v", size, n, got.Len(), want.Len(), err)
		}
	}
}

func TestAFailedWriteEndsTheSearch(t *testing.T) {
	r, w := io.Pipe()
	full, ended := errors.New("disk full"), false
	r.CloseWithError(full)
	_, err := streamJSON(w, "items", func(yield func(int) bool) {
		for i := 0; !ended; i++ {
			ended = !yield(i)
		}
	})
	if !errors.Is(err, full) || !ended {
		t.Errorf("ended is %t: %v", ended, err)
	}
}
