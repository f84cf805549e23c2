package contract

import (
	"cmp"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The most that one Sweep purges.
const (
	sweepPages     = 512
	sweepGrants    = 1000
	sweepNotePages = 16
)

// A deadAttempt is a past epoch or an abandoned preparation. Its shards are
// gone, so its keys and grants open nothing, but they are not yet purged.
type deadAttempt struct {
	Attempt uint64 `json:"attempt"`
	Ended   uint64 `json:"ended"` // the pool's first revision without it
	Pages   int    `json:"pages"` // key pages to purge, once the first Sweep has counted them
	Swept   int    `json:"swept"`
}

// retire purges an attempt's shards and leaves the rest to Sweep.
func (tx *transaction) retire(pool *ledger.Pool, attempt uint64) {
	tx.purgeShards(pool, attempt)
	tx.public.put(deadKey(pool.Name, attempt), encode(deadAttempt{Attempt: attempt, Ended: pool.Revision}))
}

func (tx *transaction) deadAttempts(pool *ledger.Pool) ([]deadAttempt, error) {
	// BeginRotation stops at maxUnswept, and the attempt under way can end two more.
	return loadUnder[deadAttempt](tx.public, deadPrefix(pool.Name), maxUnswept+2)
}

// Sweep purges part of a pool's oldest dead attempt. Any member may call it,
// until GetPool shows nothing unswept.
func (*rules) Sweep(tx *transaction, name string) error { return named(tx.sweep(name)) }

func (tx *transaction) sweep(name string) error {
	if err := cmp.Or(tx.requireMember(), tx.giveWay()); err != nil {
		return err
	}
	pool, err := tx.pool(name)
	if err != nil {
		return err
	}
	attempts, err := tx.deadAttempts(pool)
	if err != nil || len(attempts) == 0 {
		return err
	}
	dead := attempts[0]
	// An unlinked record keeps its keys outside the pages.
	if err := tx.requireLinked(pool, dead.Attempt, dead.Ended); err != nil {
		return err
	}
	grants, err := tx.public.under(grantPrefix(name, dead.Attempt), sweepGrants)
	if err != nil {
		return err
	}
	for _, key := range grants {
		tx.purgeGrant(key)
	}
	moreNotes, err := tx.sweepNotes(name, dead.Attempt)
	if err != nil {
		return err
	}
	if dead.Pages == 0 {
		slots, err := tx.slotCount(pool)
		if err != nil {
			return err
		}
		// A Link that lost a race wrote past the last slot, and even invalid writes can be replayed.
		dead.Pages = pageCount(slots + wire.MaxLink)
	}
	for last := min(dead.Pages, dead.Swept+sweepPages); dead.Swept < last; dead.Swept++ {
		if err := tx.keyPages(pool, dead.Attempt).page(dead.Swept).purge(); err != nil {
			return err
		}
	}
	if dead.Swept < dead.Pages || len(grants) == sweepGrants || moreNotes {
		tx.public.put(deadKey(name, dead.Attempt), encode(dead))
		return nil
	}
	tx.purgeShards(pool, dead.Attempt) // again, for an upload that was ordered after its attempt ended
	tx.public.remove(deadKey(name, dead.Attempt))
	return nil
}

// putSwept stores a private value under a grantPrefix, with the marker by which Sweep finds it.
func (tx *transaction) putSwept(key string, value []byte) {
	tx.private.put(key, value)
	tx.public.put(key, encode(true))
}

func (tx *transaction) purgeGrant(key string) {
	tx.private.remove(key)
	tx.public.remove(key)
}
