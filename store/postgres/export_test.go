package postgres

// Rewinds returns the count that the store reports.
func (s *Store) Rewinds() int { return s.last.Load().rewinds }
