// Package audit answers questions about a whole policy: who can do something
// ([Who], [Matrix]), what exactly a change does ([Diff], [NewReview]), and what is
// probably a mistake ([Lint]).
//
// The package has no rules of its own. Grants add up, and a role's grants tell apart
// only whether a resource is the user's own and whether it is in the user's teams. So
// a few requests for each role and action show all that the grants do, and the package
// puts those requests to the code that decides every check. Where restrictions apply,
// one search finds the facts and further roles that are worth trying.
package audit
