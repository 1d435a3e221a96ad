package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"iter"
)

// streamJSON writes what writeJSON would of an object with one list, an item at a
// time. It counts the items.
func streamJSON[T any](w io.Writer, key string, items iter.Seq[T]) (n int, err error) {
	var b bytes.Buffer
	out := json.NewEncoder(&b)
	out.SetIndent("    ", "  ")
	out.SetEscapeHTML(false)
	fmt.Fprintf(w, "{\n  %q: [", key)
	separator, end := "\n    ", "]\n}\n"
	for item := range ahead(items) {
		b.Reset()
		b.WriteString(separator)
		if err := out.Encode(item); err != nil {
			return n, err
		}
		if _, err := w.Write(bytes.TrimSuffix(b.Bytes(), []byte("\n"))); err != nil {
			return n, err
		}
		n, separator, end = n+1, ",\n    ", "\n  ]\n}\n"
	}
	_, err = io.WriteString(w, end)
	return n, err
}

// ahead yields the items while a goroutine works out the next ones, since to
// encode an item takes as long as to find it. That goroutine ends before the loop does.
func ahead[T any](items iter.Seq[T]) iter.Seq[T] {
	return func(yield func(T) bool) {
		const size = 1024 // one at a time, the handing over would cost what it saves
		batches, stop := make(chan []T, 2), make(chan struct{})
		go func() {
			defer close(batches)
			batch := make([]T, 0, size)
			for item := range items {
				if batch = append(batch, item); len(batch) < size {
					continue
				}
				select {
				case batches <- batch:
					batch = make([]T, 0, size)
				case <-stop:
					return
				}
			}
			batches <- batch
		}()
		wanted := true
		for batch := range batches {
			for i := 0; wanted && i < len(batch); i++ {
				if wanted = yield(batch[i]); !wanted {
					close(stop)
				}
			}
		}
	}
}
