package table

// A Handle lets this module's other packages read a policy's tables, which the
// policy does not export. The policy embeds one, and so has its unexported method.
type Handle struct{ tables *Tables }

// HandleOf returns the handle of t.
func HandleOf(t *Tables) Handle { return Handle{t} }

func (h Handle) handle() Handle { return h }

// Of returns the tables of a *chatperm.Policy that is not nil.
func Of(policy interface{ handle() Handle }) *Tables {
	if t := policy.handle().tables; t != nil {
		return t
	}
	return new(Tables)
}
