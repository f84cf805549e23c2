package storage

import (
	"strconv"

	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
)

// An erasablePage is a private value that several records share. Its key ends in
// a generation: an erasure must purge the page and keep the rest of it, and
// Fabric cannot purge and write one name in the same transaction.
type erasablePage struct {
	tx            *state.Tx
	name          string
	generationKey string // in the world state, once the generation is above 0
}

func (p erasablePage) key(generation int) string { return p.name + "/" + strconv.Itoa(generation) }

func (p erasablePage) generation() (int, error) {
	return state.LoadOrZero[int](p.tx.Public, p.generationKey)
}

func (p erasablePage) get() (content []byte, generation int, err error) {
	if generation, err = p.generation(); err != nil {
		return nil, 0, err
	}
	content, err = p.tx.Private.Get(p.key(generation))
	return content, generation, err
}

func (p erasablePage) put(generation int, content []byte) {
	p.tx.Private.Put(p.key(generation), content)
}

// succeed purges every version of the page, and starts the next generation with content, if there is any.
func (p erasablePage) succeed(generation int, content []byte) {
	// A transaction takes one step, however many records of the page it erases. If it loses a race, purge must still reach what it wrote.
	if p.tx.Public.Written(p.generationKey) {
		generation--
	}
	p.purgeThrough(generation)
	if content != nil {
		p.put(generation+1, content)
	}
	p.tx.Public.Put(p.generationKey, wire.Encode(generation+1))
}

// purge removes the page for good.
func (p erasablePage) purge() error {
	generation, err := p.generation()
	if generation > 0 {
		p.tx.Public.Remove(p.generationKey)
	}
	// An erasure that lost a race wrote the next generation, and even invalid writes can be replayed.
	p.purgeThrough(generation + 1)
	return err
}

// purgeThrough purges earlier generations again, in case a write that was
// endorsed before their purge was ordered after it.
func (p erasablePage) purgeThrough(last int) {
	for generation := range last + 1 {
		p.tx.Private.Remove(p.key(generation))
	}
}
