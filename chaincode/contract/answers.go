package contract

import (
	"cmp"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetTask returns what the caller's organisation's steward needs to answer a claim.
func (*rules) GetTask(tx *transaction, claimID string) (string, error) {
	return reply(tx.task(claimID))
}

// liveClaim refuses a claim whose epoch has ended: the key of a later one would outlast what the owner is told.
func (tx *transaction) liveClaim(claimID string) (*queued, *ledger.Pool, error) {
	q, err := tx.queued(claimID)
	if err = cmp.Or(tx.requireMember(), err); err != nil {
		return nil, nil, err
	}
	pool, err := tx.poolAt(q.Pool, q.Epoch)
	return q, pool, err
}

func (tx *transaction) task(claimID string) (task wire.Task, err error) {
	q, pool, err := tx.liveClaim(claimID)
	if err != nil {
		return task, err
	}
	request, err := loadOrZero[wire.KeyRequest](tx.private, q.Key)
	if err = cmp.Or(err, tx.prefetch(recordsOf(request), recordKey, tombstoneKey), tx.glanceAtShares(partiesOf(request))); err != nil {
		return task, err
	}
	task.Key, task.Epoch = request.Key, request.Epoch
	task.Records, err = mapAll(request.Records, func(claimed wire.Claimed) (wire.TaskRecord, error) {
		record, err := tx.taskRecord(pool, claimed)
		if ledger.CodeOf(err) != ledger.ErrUnavailable {
			err = nil // the steward refuses this one, and answers the rest
		}
		return record, err
	})
	return task, err
}

func (tx *transaction) taskRecord(pool *ledger.Pool, claimed wire.Claimed) (wire.TaskRecord, error) {
	s, err := tx.party(claimed.Record, claimed.Provider)
	if err == nil {
		err = s.requireStanding(pool, claimed)
	}
	if err != nil {
		return wire.TaskRecord{}, err
	}
	stored, key, err := s.standing()
	at := s.party.Grant.Standing.Place(tx.caller.Organisation)
	if err != nil || at < 0 {
		return wire.TaskRecord{}, err
	}
	return wire.TaskRecord{Order: s.party.Grant, SigningKey: s.record.SigningKey, Share: stored.Shares[at], Key: key}, nil
}

// Answer stores the calling steward's sealed answer to a claim. It reads no key that others can change at will.
func (*rules) Answer(tx *transaction, claimID string) error {
	sealed, err := tx.privateBytes()
	if err != nil {
		return named(err)
	}
	q, errClaim := tx.queued(claimID)
	steward, errSteward := load[wire.Steward](tx.public, stewardKey(tx.caller.Organisation))
	switch err := cmp.Or(errClaim, errSteward); {
	case err != nil:
		return named(err)
	case steward == nil || steward.Name != tx.caller.Name():
		return named(ledger.ErrForbidden.Errorf("%s is not a steward", tx.caller.Name()))
	case len(sealed) > wire.MaxAnswer:
		return named(ledger.ErrLimit.Errorf("an answer is at most %d bytes", wire.MaxAnswer))
	}
	key := answerKey(q.Key, tx.caller.Organisation)
	if earlier, err := tx.public.get(key); err != nil || earlier != nil {
		return named(cmp.Or(err, ledger.ErrExists.Errorf("%s has answered this claim", tx.caller.Organisation)))
	}
	tx.private.put(key, sealed)
	tx.public.put(key, encode(tx.caller.Organisation))
	return nil
}

// GetAnswers returns the sealed answers to a claim so far.
func (*rules) GetAnswers(tx *transaction, claimID string) (string, error) {
	answers := wire.Answers{Sealed: map[string][]byte{}}
	q, _, err := tx.liveClaim(claimID)
	if answers.Over = ledger.CodeOf(err) == ledger.ErrStale; answers.Over {
		return reply(answers, nil)
	} else if err != nil {
		return refuse(err)
	}
	keys, err := tx.public.under(q.Key+"/", wire.MaxList)
	for i := 0; i < len(keys) && err == nil; i++ {
		var organisation string
		if organisation, err = loadOrZero[string](tx.public, keys[i]); err == nil {
			answers.Sealed[organisation], err = tx.private.get(keys[i])
		}
	}
	return reply(answers, err)
}
