package sqlfilter

import (
	"encoding/binary"
	"slices"
)

// A column is something about a row that a decision can turn on.
type column int

// The columns, in the order that a tree tests them. The team comes first, so that
// an index on it can be used.
const (
	team column = iota
	noID
	disabled
	frozen
	distinct
	banned
	channelType
	memberRole
	createdBy
	teamChannelID // the ID, where the row's team has modifiers for the channel
	channelID     // and where only the operator has
)

// A tree decides a row by its columns. Equal trees are the same pointer.
type tree struct {
	number    int
	column    column
	branches  []branch
	otherwise *tree
}

// A branch is taken if the column has one of the values, or for a flag, if it is set.
type branch struct {
	values *valueSet
	then   *tree
}

// A valueSet is a union of classes. Equal sets are the same pointer.
type valueSet struct {
	number  int
	classes []class
	written string // as an argument, once it has been one
}

// hasEmpty relies on the empty value being in the first class, if it is in any.
func (s *valueSet) hasEmpty() bool { return s.classes[0].values[0] == "" }

// The leaves.
var (
	never  = &tree{number: 0}
	always = &tree{number: 1}
)

// A class is values of a column that are all decided alike.
type class struct {
	number int      // within one forest
	values []string // sorted
	quoted string   // the values, as the inside of a list
}

func newClass(d Dialect, values ...string) class {
	slices.Sort(values)
	return class{values: values, quoted: d.quote(values)}
}

func inAny(classes []class, value string) bool {
	return slices.ContainsFunc(classes, func(cl class) bool {
		_, found := slices.BinarySearch(cl.values, value)
		return found
	})
}

// A forest makes each tree and set once.
type forest struct {
	trees   map[string]*tree
	sets    map[string]*valueSet
	numbers map[string]int // of the classes, by their quoted values
}

func newForest() forest { return forest{map[string]*tree{}, map[string]*valueSet{}, map[string]int{}} }

// number gives equal classes the same number, so that teams with the same rules share a tree.
func (f *forest) number(cl class) class {
	if cl.number = f.numbers[cl.quoted]; cl.number == 0 {
		cl.number = len(f.numbers) + 1
		f.numbers[cl.quoted] = cl.number
	}
	return cl
}

func (f *forest) numberAll(byType map[string][]class) map[string][]class {
	numbered := map[string][]class{}
	for typ, classes := range byType {
		for _, cl := range classes {
			numbered[typ] = append(numbered[typ], f.number(cl))
		}
	}
	return numbered
}

// split returns the tree that leads each class to its own, and all else to otherwise.
func (f *forest) split(c column, classes []class, then func(class) *tree, otherwise *tree) *tree {
	leadsTo, branches := make([]*tree, 0, 8), make([]branch, 0, 8)
	for _, cl := range classes {
		leadsTo = append(leadsTo, then(cl))
	}
	key := appendNumbers(make([]byte, 0, 32), int(c), otherwise.number)
	for i, next := range leadsTo {
		if next != otherwise && slices.Index(leadsTo, next) == i {
			set := f.union(classes, func(i int) bool { return leadsTo[i] == next })
			branches, key = append(branches, branch{set, next}), appendNumbers(key, set.number, next.number)
		}
	}
	if len(branches) == 0 {
		return otherwise
	}
	if f.trees[string(key)] == nil {
		f.trees[string(key)] = &tree{len(f.trees) + 2, c, slices.Clone(branches), otherwise}
	}
	return f.trees[string(key)]
}

// union returns the set of the classes at some positions.
func (f *forest) union(classes []class, has func(i int) bool) *valueSet {
	key := make([]byte, 0, 32)
	for i := range classes {
		if has(i) {
			key = appendNumbers(key, classes[i].number)
		}
	}
	if set := f.sets[string(key)]; set != nil {
		return set
	}
	set := &valueSet{number: len(f.sets)}
	for i, cl := range classes {
		if has(i) {
			set.classes = append(set.classes, cl)
		}
	}
	f.sets[string(key)] = set
	return set
}

func appendNumbers(key []byte, numbers ...int) []byte {
	for _, n := range numbers {
		key = binary.AppendUvarint(key, uint64(n))
	}
	return key
}
