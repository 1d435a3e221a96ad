package store

// Rewinds returns what the store would report.
func (f *File) Rewinds() int { return f.rewinds }
