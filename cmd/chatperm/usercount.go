package main

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"math"
	"slices"
)

// exactUsers is how many users a userCount counts exactly.
const exactUsers = 10_000

// A userCount counts different IDs in bounded memory. It keeps only their smallest
// hashes. Hashes are spread evenly, so how close those lie tells how many there are
// in all, with a standard error of 1/√exactUsers, or 1%.
type userCount struct {
	smallest []uint64 // sorted; at most exactUsers+1
}

func (c *userCount) add(id string) {
	sum := sha256.Sum256([]byte(id))
	hash := binary.BigEndian.Uint64(sum[:])
	if i, seen := slices.BinarySearch(c.smallest, hash); !seen && i <= exactUsers {
		c.smallest = slices.Insert(c.smallest[:min(len(c.smallest), exactUsers)], i, hash)
	}
}

func (c *userCount) isEstimate() bool { return len(c.smallest) > exactUsers }

func (c *userCount) total() int {
	if !c.isEstimate() {
		return len(c.smallest)
	}
	return max(exactUsers+1, int(exactUsers/(float64(c.smallest[exactUsers])/math.MaxUint64)))
}

func (c *userCount) String() string {
	if c.isEstimate() {
		return "about " + count(c.total(), "user")
	}
	return count(c.total(), "user")
}

func (c *userCount) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string]any{"count": c.total(), "exact": !c.isEstimate()})
}
