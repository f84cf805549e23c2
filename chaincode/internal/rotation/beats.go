package rotation

import (
	"cmp"
	"maps"
	"sync"

	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Beats are every keeper's latest signed heartbeat, in the memory of one peer's chaincode. A transaction
// for each would fill the chain, and stewards open no port. No transaction reads them.
type Beats struct {
	mu     sync.Mutex
	latest map[ledger.Hash]map[string]wire.Beat // by ledger and keeper
}

// Beat takes the calling keeper's heartbeat, and changes no state. Only evaluate it.
func (b *Beats) Beat(tx *state.Tx, beat wire.Beat) error {
	if err := tx.RequireKeeper(); err != nil {
		return err
	}
	keepers, err := tx.Keepers()
	if err = cmp.Or(err, tx.RequireOwn(&beat.By, beat.SignedBytes(tx.Info.Ledger))); err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	all := map[string]wire.Beat{}
	for name, earlier := range b.latest[tx.Info.Ledger] {
		if keepers.Has(name) {
			all[name] = earlier
		}
	}
	all[tx.Caller.Name()], b.latest[tx.Info.Ledger] = beat, all
	return nil
}

// GetBeats returns the beats that this peer has had, by keeper. Peers differ, so only evaluate it.
func (b *Beats) GetBeats(tx *state.Tx) (map[string]wire.Beat, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	all := map[string]wire.Beat{}
	maps.Copy(all, b.latest[tx.Info.Ledger])
	return all, nil
}

// NewBeats returns a memory that has heard nobody.
func NewBeats() *Beats { return &Beats{latest: map[ledger.Hash]map[string]wire.Beat{}} }
