package contract

import (
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// CommitRotation starts the prepared epoch, and so ends every grant in the
// pool. A keeper may call it, and any member once the epoch is overdue.
func (*rules) CommitRotation(tx *transaction, name string, attempt uint64) (string, error) {
	pool, err := tx.pool(name)
	if err != nil {
		return refuse(err)
	}
	if pool.Overdue(tx.now) > 0 {
		err = tx.requireMember()
	} else {
		err = tx.requireRotator(pool)
	}
	if err != nil {
		return refuse(err)
	}
	if pool.Revision != attempt {
		return refuse(ledger.ErrStale.Errorf("attempt %d is not the next epoch of pool %q", attempt, name))
	}
	return reply(tx.commit(pool))
}

// CommitRevocation is CommitRotation for an owner who has revoked a grant of the current epoch.
func (*rules) CommitRevocation(tx *transaction) (string, error) {
	order, err := privateInput[wire.Order](tx)
	if err != nil {
		return refuse(err)
	}
	subject, err := tx.acceptOrder(&order, wire.Rotate)
	if err != nil {
		return refuse(err)
	}
	if _, err := tx.poolAt(subject.pool.Name, order.Epoch); err != nil {
		return refuse(err)
	}
	if party := subject.party; !party.Revoked || party.LastKey() != order.Epoch {
		return refuse(ledger.ErrForbidden.Errorf("only the revocation of a grant of this epoch lets an owner start the next"))
	}
	if err := subject.save(); err != nil {
		return refuse(err)
	}
	return reply(tx.commit(subject.pool))
}

// commit reads only the pool, so its cost does not grow with the records, and
// no publisher can make it fail.
func (tx *transaction) commit(pool *ledger.Pool) (*ledger.Epoch, error) {
	if err := tx.requireTimely(skewOf(pool)); err != nil {
		return nil, err
	}
	if !pool.Prepared() {
		return nil, ledger.ErrNotReady.Errorf("no keeper has finished preparing the next epoch of pool %q", pool.Name)
	}
	if pool.Schedule.MinGap > 0 && tx.now.Before(pool.Earliest()) {
		return nil, ledger.ErrTooSoon.Errorf("pool %q keeps at least %v between epochs, so the next can start at %s",
			pool.Name, pool.Schedule.MinGap, pool.Earliest().Format(time.RFC3339))
	}
	pool.Revision++
	if pool.Epoch.Number > 0 {
		tx.retire(pool, pool.Attempt)
	}
	pool.Epoch = ledger.Epoch{
		Pool: pool.Name, Number: pool.Epoch.Number + 1, Previous: pool.Epoch.Hash(tx.info.Ledger),
		Anchors: pool.Next.Anchors, PreparedBy: pool.Next.Keeper, CommittedBy: tx.caller.Name(),
		Due: pool.Due(), Started: tx.now,
	}
	pool.PriorAttempt, pool.Attempt = pool.Attempt, pool.Next.Attempt
	pool.Next, pool.Abandoned = nil, nil
	tx.savePool(pool)
	tx.public.put(epochKey(pool.Name, pool.Epoch.Number), encode(pool.Epoch))
	return &pool.Epoch, tx.stub.SetEvent(wire.EpochEvent, encode(pool.Epoch))
}
