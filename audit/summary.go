package audit

import (
	"fmt"
	"iter"
	"strings"

	"github.com/chatperm/chatperm/scope"
)

// A Group is one difference or finding, with the channels of a type that have the same.
type Group[T Difference | Finding] struct {
	_ struct{}

	First    T
	Count    int           // 1 for what is not about a channel
	Channels []scope.Scope // the first few, that of First included
}

const channelsShown = 3

// String is that of First, and then names the other channels.
func (g Group[T]) String() string {
	s := fmt.Sprint(g.First)
	if g.Count > 1 {
		s += fmt.Sprintf(" (on %d channels: %s)", g.Count, listChannels(g.Channels, g.Count))
	}
	return s
}

func listChannels(channels []scope.Scope, total int) string {
	var ids []string
	for _, c := range channels[:min(channelsShown, len(channels))] {
		ids = append(ids, c.ID())
	}
	if total > len(ids) {
		return fmt.Sprintf("%s and %d more", strings.Join(ids, ", "), total-len(ids))
	}
	return strings.Join(ids, ", ")
}

// Summarize makes differences or findings short enough to read, by grouping
// those that differ only in their channel. It keeps their order.
func Summarize[T Difference | Finding](items iter.Seq[T]) []Group[T] {
	type key struct {
		claim
		typ, text string
	}
	var groups []Group[T]
	at := map[key]int{}
	for item := range items {
		var (
			where scope.Scope
			k     key
		)
		switch item := any(&item).(type) {
		case *Difference:
			where, k = item.Scope, key{item.claim(), item.Scope.Type(), string(item.MaskedBy)}
		case *Finding:
			where, k = item.Scope, key{typ: item.Scope.Type(), text: item.Message}
		}
		i, seen := at[k]
		if !seen || !where.IsChannel() {
			i, groups = len(groups), append(groups, Group[T]{First: item})
		}
		g := &groups[i]
		g.Count++
		if where.IsChannel() && g.Count <= channelsShown {
			at[k], g.Channels = i, append(g.Channels, where)
		}
	}
	return groups
}
