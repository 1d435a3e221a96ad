package chatperm

import (
	"github.com/chatperm/chatperm/internal/table"
	"github.com/chatperm/chatperm/restriction"
)

// Given returns s with facts about one request, for the policy's restrictions to
// read. They may be about the user, the channel or the message. Nested calls add
// up, to a depth of 1,000. The facts are not copied.
//
// A fact that the policy does not define makes a client's request invalid, so
// that a typo cannot lift a restriction. The server's facts are ignored.
func Given(s Subject, facts ...restriction.Fact) SubjectWithFacts { return SubjectWithFacts{s, &facts} }

// A SubjectWithFacts is the [Subject] that [Given] returns. The zero value is denied.
type SubjectWithFacts struct {
	subject Subject
	facts   *[]restriction.Fact // a pointer, so that the whole travels in registers
}

func (SubjectWithFacts) isSubject() {}

// Split returns the subject that was first passed to [Given], and all the facts
// given since.
func (g SubjectWithFacts) Split() (Subject, []restriction.Fact) { return bareOf(g), factsOf(g) }

// maxNesting ends the unwrapping of a subject that points to itself.
const maxNesting = 1000

// bareOf returns s without its facts.
func bareOf(s Subject) Subject {
	bare, _ := new(Policy).splitFacts(s)
	return bare
}

func layerOf(s Subject) (SubjectWithFacts, bool) {
	if g, ok := s.(*SubjectWithFacts); ok && g != nil {
		return *g, g.facts != nil
	}
	g, ok := s.(SubjectWithFacts)
	return g, ok && g.facts != nil
}

// givenFacts is a subject's facts as one policy knows them.
type givenFacts struct {
	facts     table.Facts
	obstacles table.Obstacles
	depth     int
}

// addFacts returns outer, which may be nil, with one more list of facts.
func (p *Policy) addFacts(outer *givenFacts, names []restriction.Fact) (given givenFacts) {
	if outer != nil {
		given = *outer
	}
	facts, known := p.tables.Given(names)
	if !known {
		given.obstacles = table.UnknownFact
	}
	given.facts |= facts
	given.depth++
	return given
}

// splitFacts parts a subject from its facts, without allocating.
func (p *Policy) splitFacts(s Subject) (bare Subject, given givenFacts) {
	for given.depth <= maxNesting {
		g, ok := layerOf(s)
		if !ok {
			return s, given
		}
		s, given = g.subject, p.addFacts(&given, *g.facts)
	}
	return nil, given
}

// factsOf lists the facts that s was given, the innermost first.
func factsOf(s Subject) (facts []restriction.Fact) {
	for range maxNesting {
		g, ok := layerOf(s)
		if !ok {
			break
		}
		facts, s = append(cloneNames(*g.facts), facts...), g.subject
	}
	return facts
}
