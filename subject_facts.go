package chatperm

import "github.com/chatperm/chatperm/restriction"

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
func (g SubjectWithFacts) Split() (Subject, []restriction.Fact) {
	var inner Subject = g
	for range maxNesting + 1 {
		w, ok := wrapperOf(inner)
		if !ok {
			return inner, factsOf(g)
		}
		inner = w.subject
	}
	return nil, factsOf(g)
}

// wrapperOf returns the outermost call of [Given] that made s, if there was one.
func wrapperOf(s Subject) (SubjectWithFacts, bool) {
	if g, ok := s.(*SubjectWithFacts); ok && g != nil {
		return *g, g.facts != nil
	}
	g, ok := s.(SubjectWithFacts)
	return g, ok && g.facts != nil
}

// factsOf lists the facts that s was given, the innermost first.
func factsOf(s Subject) (facts []restriction.Fact) {
	for range maxNesting {
		w, ok := wrapperOf(s)
		if !ok {
			break
		}
		facts, s = append(cloneNames(*w.facts), facts...), w.subject
	}
	return facts
}
