// Package audit answers questions about a whole policy: who can do something,
// what exactly a change does, and which grants are probably mistakes.
//
// The model is finite. A subject has at most two roles, and a role's grants tell
// apart only whether a resource is the user's own and whether it is in the user's
// teams. So a few requests for each role and action show all that a policy does,
// and this package puts those to [chatperm.Policy.Allowed]. Where restrictions
// bear, it searches for the facts worth trying, and asks Allowed about those.
package audit
