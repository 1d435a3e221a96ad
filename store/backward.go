package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// A backwardReader reads the lines of a history, from the last to the first.
type backwardReader struct {
	file  *os.File
	start int64  // the offset of unread in the file; at first, the file's size
	line  []byte // the current one, with its newline if it has one
	err   error

	unread []byte // what has been loaded, and comes before line
}

// previous moves to the line before, and reports whether there is one.
func (r *backwardReader) previous() bool {
	for {
		cut := bytes.LastIndexByte(r.unread[:max(len(r.unread)-1, 0)], '\n')
		if cut >= 0 || r.start == 0 {
			r.unread, r.line = r.unread[:cut+1], r.unread[cut+1:]
			return len(r.line) > 0
		}
		if len(r.unread) > maxHistory {
			r.err = fmt.Errorf("%s has a line that is too long to be an entry: move the file away", r.file.Name())
			return false
		}
		more := make([]byte, min(r.start, int64(4096+len(r.unread))))
		r.start -= int64(len(more))
		// A writer may have cut off a pending line since the file was opened.
		n, err := r.file.ReadAt(more, r.start)
		if err != nil && !errors.Is(err, io.EOF) {
			r.err = err
			return false
		}
		r.unread = append(more[:n], r.unread...)
	}
}

// offset returns where the current line starts.
func (r *backwardReader) offset() int64 { return r.start + int64(len(r.unread)) }

func (r *backwardReader) isPending() bool { return !bytes.HasSuffix(r.line, []byte("\n")) }
