package client

import (
	"context"
	"crypto/ed25519"
	"slices"
	"sync"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Owner stores records and decides who reads them. It needs only its seed:
// each record's keys come from a counter, and it finds them again by counting.
type Owner struct {
	c    *Client
	seed crypto.Seed

	inFlight chan struct{} // a token for each transaction that takes counters

	mu       sync.Mutex
	ledgerID ledger.Hash
	keyring  crypto.Keyring
	slots    []slot // by counter
	counters map[ledger.ID]uint64
	held     map[uint64]int // by how many holds
}

// Owner returns the role of the seed's holder. The client's own identity only relays.
func (c *Client) Owner(seed crypto.Seed) *Owner {
	return &Owner{c: c, seed: seed, inFlight: make(chan struct{}, maxInFlight), counters: map[ledger.ID]uint64{}, held: map[uint64]int{}}
}

const (
	// New records take random counters among this many more free ones than they
	// need, so that two devices with one seed seldom pick the same.
	spareCounters = 63
	// gapLimit free counters in a row are the end, since no gap is above spareCounters.
	gapLimit = 128
)

type slot struct {
	id    ledger.ID
	state string
}

// An owned is one record's keys.
type owned struct {
	ledgerID ledger.Hash
	keyring  crypto.Keyring
	counter  uint64
	id       ledger.ID
}

func (r owned) signingKey() ed25519.PrivateKey { return r.keyring.SigningKey(r.counter) }
func (r owned) sealingKey() crypto.SealingKey  { return r.keyring.SealingKey(r.counter) }
func (r owned) ownerKey() crypto.OwnerKey      { return r.keyring.OwnerKey(r.counter) }

func publicOf(key ed25519.PrivateKey) ledger.PublicKey {
	return ledger.PublicKey(key[ed25519.SeedSize:])
}

func (o *Owner) at(counter uint64) owned {
	return owned{o.ledgerID, o.keyring, counter, o.slots[counter].id}
}

// scan looks up every counter that could have changed, until at least tail free ones end the list.
func (o *Owner) scan(ctx context.Context, tail int) (err error) {
	if o.ledgerID, err = o.c.LedgerID(ctx); err != nil {
		return err
	}
	o.keyring = o.seed.Keyring(o.ledgerID)
	for from := 0; ; from = len(o.slots) {
		free := o.freeAtEnd()
		if from > 0 && free >= tail {
			return nil
		}
		if free < tail {
			o.extend(max(tail-free, min(from, wire.MaxList)))
		}
		if err := o.lookUp(ctx, from); err != nil {
			return err
		}
	}
}

func (o *Owner) freeAtEnd() (free int) {
	for free < len(o.slots) && o.slots[len(o.slots)-1-free].state == wire.Free {
		free++
	}
	return free
}

func (o *Owner) countFree() (free int) {
	for _, s := range o.slots {
		if s.state == wire.Free {
			free++
		}
	}
	return free
}

func (o *Owner) extend(count int) {
	first := len(o.slots)
	o.slots = append(o.slots, parallel.Map(count, func(i int) slot {
		return slot{ledger.IDOf(publicOf(o.keyring.SigningKey(uint64(first + i)))), wire.Free}
	})...)
	for counter := first; counter < len(o.slots); counter++ {
		o.counters[o.slots[counter].id] = uint64(counter)
	}
}

func (o *Owner) lookUp(ctx context.Context, from int) error {
	var open []ledger.ID
	for _, s := range o.slots[from:] {
		if s.state != wire.Published {
			open = append(open, s.id)
		}
	}
	states, err := queryList[string](ctx, o.c, open, wire.MaxList, listTo[ledger.ID]("Lookup"))
	for i, state := range states {
		o.slots[o.counters[open[i]]].state = state
	}
	return err
}

// all returns every published record's keys.
func (o *Owner) all(ctx context.Context) (records []owned, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err := o.scan(ctx, gapLimit); err != nil {
		return nil, err
	}
	for counter, s := range o.slots {
		if s.state == wire.Published {
			records = append(records, o.at(uint64(counter)))
		}
	}
	return records, nil
}

// find returns the keys of the given records, or ErrForbidden if one is not the owner's.
func (o *Owner) find(ctx context.Context, ids ...ledger.ID) ([]owned, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	unknown := func(id ledger.ID) bool { _, known := o.counters[id]; return !known }
	if slices.ContainsFunc(ids, unknown) {
		if err := o.scan(ctx, gapLimit); err != nil {
			return nil, err
		}
	}
	if at := slices.IndexFunc(ids, unknown); at >= 0 {
		if _, err := o.c.ledger.Evaluate(ctx, call("GetRecord", ids[at])); err != nil {
			return nil, err
		}
		return nil, ledger.ErrForbidden.Errorf("record %s does not belong to this key", ids[at].Short())
	}
	return mapSlice(ids, func(id ledger.ID) owned { return o.at(o.counters[id]) }), nil
}

// Owns reports whether a record belongs to the owner's seed.
func (o *Owner) Owns(ctx context.Context, id ledger.ID) (bool, error) {
	_, err := o.find(ctx, id)
	if ledger.CodeOf(err) == ledger.ErrForbidden {
		return false, nil
	}
	return err == nil, err
}
