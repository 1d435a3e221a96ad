package store

import (
	"slices"

	"github.com/chatperm/chatperm"
)

// A step is what a reader sees happen to the policy file between two looks. The
// history helps to tell what happened, but a damaged history never stops a load.
type step struct {
	history  history
	lock     *lockFile // nil if the reader could not take it
	recorded record    // what the lock file said
	from, to version   // from has no policy at the first look
}

// examine reports whether the file has gone back. If the reader is the first to see
// an edit by hand, it records that edit in the history.
func (s step) examine() (rewound bool) {
	from, to := s.from.position(), s.to.position()
	isNumbered := to == position{s.recorded.revision, s.recorded.sum}
	isFirstLook := s.from.policy == nil
	if isFirstLook && (isNumbered || !s.recorded.ok) || from == to && (isNumbered || s.lock == nil) {
		return false
	}
	if isFirstLook {
		from = position{s.recorded.revision, s.recorded.sum}
	}
	isRecorded, rewound := s.readLines(from, to)
	if isRecorded && s.lock != nil {
		_ = s.history.settle(to) // its writer may have died, and a later edit would then hide it
	}
	if !isRecorded && !isNumbered && to.sum != s.recorded.sum || s.lockWentBack() {
		rewound = s.noteEdit(from) || rewound
	}
	return rewound && from != to && !isFirstLook
}

// readLines looks at what the history says about the revisions between two positions.
func (s step) readLines(from, to position) (isRecorded, rewound bool) {
	for line, err := range s.history.newestFirst(to) {
		if err != nil || line.Entry.Revision < from.revision {
			break
		}
		isRecorded = isRecorded || line.position() == to
		switch revision := line.Entry.Revision; {
		case revision > to.revision:
		case revision == from.revision:
			rewound = rewound || line.Sum != from.sum
		default:
			rewound = rewound || line.Rewind || revision == from.revision+1 && line.Parent != from.sum
		}
	}
	return isRecorded, rewound
}

// lockWentBack reports whether the lock file was restored together with the policy file.
func (s step) lockWentBack() bool {
	return s.from.policy != nil && s.to.sum != s.from.policySum && s.to.sum == s.recorded.sum && s.recorded.revision <= s.from.policy.Revision()
}

// noteEdit reports whether an edit by hand takes the file back, and records the
// edit if the reader holds the lock.
func (s step) noteEdit(from position) (rewound bool) {
	line := historyLine{Parent: from.sum, Sum: s.to.sum, Rewind: s.lockWentBack() || s.isEarlierText() || s.undoesLastBatch()}
	if s.lock == nil {
		return line.Rewind
	}
	line.Entry = chatperm.HistoryEntry{Revision: s.to.policy.Revision(), At: s.to.seen.UTC(), Reason: "the file was edited by hand"}
	if line.Rewind {
		line.Entry.Reason = "the file was put back to an earlier state"
	}
	if s.from.policy != nil && from.revision+1 == line.Entry.Revision {
		line.Entry.Edits = append([]chatperm.Edit{}, s.from.policy.EditsTo(s.to.policy)...)
	} else {
		line.Parent = s.recorded.sum // the reader has not seen the revision before
	}
	if s.history.begin(line, position{s.recorded.revision, s.recorded.sum}, s.to.info) == nil {
		_ = s.history.settle(line.position()) // if this fails, the next writer does it
	}
	return line.Rewind
}

func (s step) isEarlierText() bool {
	for line, err := range s.history.newestFirst(s.from.position()) {
		if err == nil && line.Entry.Revision < s.to.policy.Revision() && line.Parent == s.to.sum {
			return true
		}
	}
	return false
}

// undoesLastBatch recognizes a backup that is older than the history, and an
// editor's old buffer. Both are closer to the policy before the last batch than to
// the policy after it.
func (s step) undoesLastBatch() bool {
	for line, err := range s.history.newestFirst(s.from.position()) {
		if err != nil || s.from.policy == nil || line.Entry.Changes == nil {
			break
		}
		if line.Entry.Revision > s.from.policy.Revision() || len(line.Entry.Edits) == 0 {
			continue
		}
		var back []chatperm.Change
		for _, e := range slices.Backward(line.Entry.Edits) {
			back = append(back, e.Old)
		}
		earlier, err := s.from.policy.With(back...)
		return err == nil && distance(earlier, s.to.policy) < distance(s.from.policy, s.to.policy)
	}
	return false
}

// distance counts the things that differ between two policies.
func distance(p, q *chatperm.Policy) (n int) {
	for _, e := range p.EditsTo(q) {
		n += max(1, len(e.New.IDs))
	}
	return n
}
