package post

import (
	"sync"

	"github.com/maskledger/maskledger/client/internal/calls"
)

// A memory has the letters that were read lately, by their records' signatures. A letter never changes, and each reader first sees that its record lives.
type memory struct {
	mu      sync.Mutex
	letters map[reading]Received
}

// A reading names whose word a letter's time is.
type reading struct {
	signature string
	agreed    bool
}

func (m *memory) recall(s Spot, from calls.Source) (letter Received, known bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	letter, known = m.letters[reading{string(s.Signature), from.IsMajority()}]
	return letter, known && letter.Keys.ID == s.ID
}

func (m *memory) keep(letter Received, from calls.Source) {
	const most = 2048
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.letters == nil || len(m.letters) == most {
		m.letters = map[reading]Received{}
	}
	m.letters[reading{string(letter.Record.Signature), from.IsMajority()}] = letter
}
