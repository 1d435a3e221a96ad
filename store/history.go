package store

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/chatperm/chatperm"
)

// A history is the path of NAME.history, which has a line of JSON for each
// revision, the oldest first. Only the holder of the lock writes it.
//
// A writer syncs its line before it replaces the policy file, and ends the line
// with a newline afterwards. So a last line without a newline is pending: it counts
// only if the policy file is at the revision and checksum that it names.
type history string

func historyOf(path string) history { return history(path + ".history") }

const (
	historyFormat = 1
	// A history that would pass maxHistory bytes is cut down to keptHistory.
	maxHistory  = 8 << 20
	keptHistory = maxHistory / 2
)

type historyLine struct {
	Format int `json:"format"`
	// Parent and Sum are the checksums of the policy file before and after.
	Parent checksum `json:"parent"`
	Sum    checksum `json:"sum"`
	// Rewind says that the file was put back to an earlier state.
	Rewind bool                  `json:"rewind,omitempty"`
	Entry  chatperm.HistoryEntry `json:"entry"`
}

// A position is a revision of the policy file, with the checksum of its text.
type position struct {
	revision uint64
	sum      checksum
}

func (l *historyLine) position() position { return position{l.Entry.Revision, l.Sum} }

func (c checksum) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, c[:]), nil }

func (c *checksum) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(c)) {
		return errors.New("a checksum has the wrong length")
	}
	_, err := hex.Decode(c[:], text)
	return err
}

// encode leaves out what would make the line larger than the history can keep.
func (l historyLine) encode() ([]byte, error) {
	l.Format = historyFormat
	// Do not spend the memory to write out what cannot fit.
	const shortestEdit = len(`{"old":{"op":"grant"},"new":{"op":"grant"}}`)
	if len(l.Entry.Edits) > keptHistory/shortestEdit {
		l.Entry.Changes, l.Entry.Edits = nil, nil
	}
	text, err := json.Marshal(l)
	if len(text) >= keptHistory {
		l.Entry.Changes = nil // the edits say the same, and are enough to undo it
		text, err = json.Marshal(l)
	}
	if len(text) >= keptHistory {
		l.Entry.Edits, l.Entry.Actor, l.Entry.Reason = nil, fmt.Sprintf("%.10000s", l.Entry.Actor), fmt.Sprintf("%.10000s", l.Entry.Reason)
		text, err = json.Marshal(l)
	}
	return text, err
}

func decodeLine(text []byte) (*historyLine, error) {
	var l historyLine
	err := json.Unmarshal(text, &l)
	switch {
	case l.Format > historyFormat:
		return nil, errors.New("a later release of chatperm wrote it: upgrade this one")
	case err != nil || l.Format != historyFormat:
		return nil, fmt.Errorf("it is damaged (%w): mend or remove that line", cmp.Or(err, errors.New("it has no format")))
	}
	return &l, nil
}

// open returns a nil file if there is no history.
func (h history) open(flag int) (f *os.File, size int64, err error) {
	info, err := os.Stat(string(h))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, 0, nil
	case err != nil:
		return nil, 0, err
	case !info.Mode().IsRegular():
		return nil, 0, fmt.Errorf("%s is not a regular file", h)
	}
	if f, err = os.OpenFile(string(h), flag, 0); err != nil {
		return nil, 0, err
	}
	if size, err = f.Seek(0, io.SeekEnd); err != nil {
		return nil, 0, errors.Join(err, f.Close())
	}
	return f, size, nil
}

// newestFirst yields the lines that count while the policy file is at now. An
// error comes without a line, and is the last thing yielded.
func (h history) newestFirst(now position) iter.Seq2[*historyLine, error] {
	return func(yield func(*historyLine, error) bool) {
		f, size, err := h.open(os.O_RDONLY)
		if f == nil {
			if err != nil {
				yield(nil, err)
			}
			return
		}
		defer func() { _ = f.Close() }()
		r := backwardReader{file: f, start: size}
		for r.previous() {
			line, err := decodeLine(r.line)
			switch {
			case len(bytes.TrimSpace(r.line)) == 0:
			case r.isPending() && (err != nil || line.position() != now):
			case err != nil:
				yield(nil, fmt.Errorf("cannot read the line at byte %d of %s: %w", r.offset(), h, err))
				return
			case !yield(line, nil):
				return
			}
		}
		if r.err != nil {
			yield(nil, r.err)
		}
	}
}

// settle ends a pending line if it counts, and otherwise removes it.
func (h history) settle(now position) error {
	f, size, err := h.open(os.O_RDWR)
	if f == nil {
		return err
	}
	r := backwardReader{file: f, start: size}
	if r.previous() && r.isPending() {
		if line, _ := decodeLine(r.line); line != nil && line.position() == now {
			_, err = f.WriteAt([]byte("\n"), size)
		} else {
			err = f.Truncate(r.offset())
		}
	}
	return cmp.Or(r.err, err, f.Close())
}

// begin writes a pending line, while the policy file is at now. A new history gets
// the mode and owner of like.
func (h history) begin(line historyLine, now position, like fs.FileInfo) error {
	text, err := line.encode()
	if err == nil {
		err = h.settle(now)
	}
	if err == nil {
		err = h.makeRoom(line.Entry.Revision, len(text)+1, like)
	}
	if err == nil {
		err = h.append(text)
	}
	if err != nil {
		return fmt.Errorf("cannot record the batch in the history: %w", err)
	}
	return nil
}

// makeRoom leaves a file that can take a line of that revision and length.
func (h history) makeRoom(revision uint64, length int, like fs.FileInfo) error {
	if h.lastRevision() >= revision {
		if err := h.setAside(); err != nil {
			return err
		}
	}
	f, size, err := h.open(os.O_RDONLY)
	if err != nil {
		return err
	}
	var kept []byte
	if f != nil {
		if size+int64(length) <= maxHistory {
			return f.Close()
		}
		kept = make([]byte, min(size, keptHistory))
		_, err := f.ReadAt(kept, size-int64(len(kept)))
		if err = cmp.Or(err, f.Close()); err != nil {
			return err
		}
		_, kept, _ = bytes.Cut(kept, []byte("\n"))
	}
	if err := place(string(h), like, kept); err != nil {
		return err
	}
	// The policy file may be read-only now, and writable later.
	return os.Chmod(string(h), like.Mode().Perm()|0o600)
}

// lastRevision is 0 if there is no line, or the last cannot be read.
func (h history) lastRevision() uint64 {
	for line, err := range h.newestFirst(position{}) {
		if err == nil {
			return line.Entry.Revision
		}
	}
	return 0
}

func (h history) append(text []byte) error {
	f, err := os.OpenFile(string(h), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = f.Write(text)
	return cmp.Or(err, f.Sync(), f.Close())
}

// setAside is for when the revisions start again, so that no number has two entries.
func (h history) setAside() error {
	if err := os.Rename(string(h), string(h)+".old"); !errors.Is(err, fs.ErrNotExist) {
		return cmp.Or(err, syncFolder(filepath.Dir(string(h))))
	}
	return nil
}
