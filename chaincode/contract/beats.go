package contract

import (
	"cmp"
	"maps"
	"sync"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A transaction for each heartbeat would fill the chain, and stewards open no port. So each
// peer's chaincode keeps every keeper's latest signed beat in memory. No transaction reads it.
type beats struct {
	mu     sync.Mutex
	latest map[ledger.Hash]map[string]wire.Beat // by ledger and keeper
}

// Beat takes the calling keeper's heartbeat, and changes no state. Only evaluate it.
func (r *rules) Beat(tx *transaction, beatJSON string) error {
	beat, errParse := parse[wire.Beat](beatJSON)
	if err := cmp.Or(tx.requireKeeper(), errParse); err != nil {
		return named(err)
	}
	keepers, err := tx.keepers()
	if err = cmp.Or(err, tx.requireOwn(&beat.By, beat.SignedBytes(tx.info.Ledger))); err != nil {
		return named(err)
	}
	r.beats.mu.Lock()
	defer r.beats.mu.Unlock()
	all := map[string]wire.Beat{}
	for name, earlier := range r.beats.latest[tx.info.Ledger] {
		if keepers.Has(name) {
			all[name] = earlier
		}
	}
	all[tx.caller.Name()], r.beats.latest[tx.info.Ledger] = beat, all
	return nil
}

// GetBeats returns the beats that this peer has had, by keeper. Peers differ, so only evaluate it.
func (r *rules) GetBeats(tx *transaction) (string, error) {
	r.beats.mu.Lock()
	defer r.beats.mu.Unlock()
	all := map[string]wire.Beat{}
	maps.Copy(all, r.beats.latest[tx.info.Ledger])
	return reply(all, nil)
}
