package consent

import (
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetTask returns what the caller's organisation's steward needs to answer a claim.
func GetTask(tx *state.Tx, claimID ledger.Hash) (task wire.Task, err error) {
	q, pool, err := liveClaim(tx, claimID)
	if err != nil {
		return task, err
	}
	request, err := state.LoadOrZero[wire.KeyRequest](tx.Private, q.Key)
	if err = cmp.Or(err, storage.Prefetch(tx, recordsOf(request), layout.RecordKey, layout.TombstoneKey), glanceAtShares(tx, partiesOf(request))); err != nil {
		return task, err
	}
	task.Key, task.Epoch = request.Key, request.Epoch
	task.Records, err = lists.TryMap(request.Records, func(claimed wire.Claimed) (wire.TaskRecord, error) {
		record, err := taskRecord(tx, pool, claimed)
		if ledger.CodeOf(err) != ledger.ErrUnavailable {
			err = nil // the steward refuses this one, and answers the rest
		}
		return record, err
	})
	return task, err
}

// liveClaim refuses a claim whose epoch has ended: the key of a later one would outlast what the owner is told.
func liveClaim(tx *state.Tx, claimID ledger.Hash) (*queued, *ledger.Pool, error) {
	q, err := loadQueued(tx, claimID)
	if err = cmp.Or(tx.RequireMember(), err); err != nil {
		return nil, nil, err
	}
	pool, err := tx.PoolAt(q.Pool, q.Epoch)
	return q, pool, err
}

func taskRecord(tx *state.Tx, pool *ledger.Pool, claimed wire.Claimed) (wire.TaskRecord, error) {
	s, err := readSubject(tx, claimed.Record, claimed.Provider)
	if err == nil {
		err = s.requireStanding(pool, claimed)
	}
	if err != nil {
		return wire.TaskRecord{}, err
	}
	recovery, err := recoveryOf(tx, claimed.Provider)
	if err != nil {
		return wire.TaskRecord{}, err
	}
	stored, key, err := s.standing()
	at := s.party.Grant.Standing.Place(tx.Caller.Organisation)
	if err != nil || at < 0 {
		return wire.TaskRecord{}, err
	}
	return wire.TaskRecord{Order: s.party.Grant, SigningKey: s.record.SigningKey, Share: stored.Shares[at], Key: key, Recovery: recovery}, nil
}

// Answer stores the calling steward's sealed answer to a claim. It reads no key that others can change at will.
func Answer(tx *state.Tx, claimID ledger.Hash, sealed []byte) error {
	q, errClaim := loadQueued(tx, claimID)
	steward, errSteward := state.Load[wire.Steward](tx.Public, layout.StewardKey(tx.Caller.Organisation))
	switch err := cmp.Or(errClaim, errSteward); {
	case err != nil:
		return err
	case steward == nil || steward.Name != tx.Caller.Name():
		return ledger.ErrForbidden.Errorf("%s is not a steward", tx.Caller.Name())
	case len(sealed) > wire.MaxAnswer:
		return ledger.ErrLimit.Errorf("an answer is at most %d bytes", wire.MaxAnswer)
	}
	key := layout.AnswerKey(q.Key, tx.Caller.Organisation)
	if earlier, err := tx.Public.Get(key); err != nil || earlier != nil {
		return cmp.Or(err, ledger.ErrExists.Errorf("%s has answered this claim", tx.Caller.Organisation))
	}
	tx.Private.Put(key, sealed)
	tx.Public.Put(key, wire.Encode(tx.Caller.Organisation))
	return nil
}

// GetAnswers returns the sealed answers to a claim so far.
func GetAnswers(tx *state.Tx, claimID ledger.Hash) (wire.Answers, error) {
	answers := wire.Answers{Sealed: map[string][]byte{}}
	q, _, err := liveClaim(tx, claimID)
	if ledger.CodeOf(err) == ledger.ErrStale {
		answers.Over = true
		return answers, nil
	}
	if err != nil {
		return answers, err
	}
	keys, err := tx.Public.Under(q.Key+"/", wire.MaxList)
	if err != nil {
		return answers, err
	}
	for _, key := range keys {
		organisation, err := state.LoadOrZero[string](tx.Public, key)
		if err != nil {
			return answers, err
		}
		if answers.Sealed[organisation], err = tx.Private.Get(key); err != nil {
			return answers, err
		}
	}
	return answers, nil
}
