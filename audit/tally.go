package audit

import (
	"fmt"

	"github.com/chatperm/chatperm/internal/text"
)

// A tally gathers the places where each key is so. It keeps the order of the keys.
type tally[K comparable] struct {
	keys   []K
	places map[K]*shortList
}

func (t *tally[K]) add(key K, place string) {
	if t.places == nil {
		t.places = map[K]*shortList{}
	}
	if t.places[key] == nil {
		t.keys, t.places[key] = append(t.keys, key), new(shortList)
	}
	t.places[key].add(place)
}

// A shortList names its first few items, and counts the rest.
type shortList struct {
	first []string
	more  int
}

const itemsNamed = 8

func (l *shortList) add(item string) {
	if len(l.first) < itemsNamed {
		l.first = append(l.first, item)
	} else {
		l.more++
	}
}

func (l *shortList) String() string {
	if l.more > 0 {
		return text.List(append(l.first[:itemsNamed:itemsNamed], fmt.Sprintf("%d more", l.more)))
	}
	return text.List(l.first)
}
