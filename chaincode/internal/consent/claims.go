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

// A queued claim is public, and says only where its private side is stored.
type queued struct {
	wire.Queued
	Pool  string `json:"pool"`
	Epoch uint64 `json:"epoch"`
	Key   string `json:"key"`
}

// Claim asks the stewards for the keys of standing grants. Each record's history
// gets the claim, or else none does: stewards answer only what has committed.
func Claim(tx *state.Tx, request wire.KeyRequest) error {
	for _, claimed := range request.Records {
		if err := requireActsFor(tx, claimed.Provider); err != nil {
			return err
		}
	}
	return claim(tx, request, nil)
}

// claim takes grants that the caller may use.
func claim(tx *state.Tx, request wire.KeyRequest, reason []byte) error {
	if err := cmp.Or(state.CheckCount(len(request.Records), wire.MaxClaim), tx.GiveWay(), tx.RequireTimely(wire.ClaimSkew)); err != nil {
		return err
	}
	pool, err := tx.PoolAt(request.Pool, request.Epoch)
	if err != nil {
		return err
	}
	id := wire.ClaimID(tx.Info.Ledger, tx.Caller.Name(), request.Key)
	if earlier, err := tx.Public.Get(layout.QueueKey(id)); err != nil || earlier != nil {
		return cmp.Or(err, ledger.ErrExists.Errorf("this claim was made already"))
	}
	changed := partiesOf(request)
	for _, claimed := range request.Records {
		changed = append(changed, layout.ConsentKey(claimed.Record), layout.HistoryKey(claimed.Record, 0))
	}
	if err := cmp.Or(storage.Prefetch(tx, recordsOf(request), layout.RecordKey, layout.TombstoneKey), tx.Private.Glance(changed)); err != nil {
		return err
	}
	for _, claimed := range request.Records {
		if err := claimOne(tx, pool, claimed, reason); err != nil {
			return err
		}
	}
	logClaim(tx, request)
	storage.PutWithMarker(tx, layout.ClaimKey(pool, id), wire.Encode(request))
	tx.Public.Put(layout.QueueKey(id), wire.Encode(queued{wire.Queued{ID: id, Organisation: tx.Caller.Organisation, Time: tx.Now}, pool.Name, request.Epoch, layout.ClaimKey(pool, id)}))
	return tx.Stub.SetEvent(wire.ClaimEvent, nil)
}

func recordsOf(request wire.KeyRequest) []ledger.ID {
	return lists.Map(request.Records, func(c wire.Claimed) ledger.ID { return c.Record })
}

func partiesOf(request wire.KeyRequest) []string {
	return lists.Map(request.Records, func(c wire.Claimed) string { return layout.PartyKey(c.Provider, c.Record) })
}

func claimOne(tx *state.Tx, pool *ledger.Pool, claimed wire.Claimed, reason []byte) error {
	s, err := loadSubject(tx, claimed.Record, claimed.Provider)
	if err != nil {
		return err
	}
	if err := s.requireStanding(pool, claimed); err != nil {
		return err
	}
	if wire.IsTicket(claimed.Provider) {
		s.party, err = s.party.ClaimThrough(tx.Caller.Organisation, s.moment())
	} else {
		s.party, err = s.party.Claim(s.moment())
	}
	if err != nil {
		return err
	}
	return s.log(wire.Event{Kind: wire.Claim, Member: s.member(), Reason: reason})
}

func (s *subject) requireStanding(pool *ledger.Pool, claimed wire.Claimed) error {
	if err := s.requireAccess(); err != nil {
		return err
	}
	if grant := s.party.Grant; s.pool.Name != pool.Name || grant.Kind() != wire.Standing || grant.Sequence != claimed.Sequence {
		return ledger.ErrStale.Errorf("that is not the standing grant of %s in pool %q", claimed.Record.Short(), pool.Name)
	}
	return nil
}

// GetClaims returns a page of the claims that are not yet dropped: the first for "", or else those after the one given.
func GetClaims(tx *state.Tx, after string) ([]wire.Queued, error) {
	from, err := layout.KeyAfter(layout.QueuePrefix, after)
	if err != nil {
		return nil, err
	}
	keys, err := tx.Public.Scan(from, layout.QueuePrefix+"~", wire.MaxList)
	all, err := state.LoadAll[queued](tx.Public, keys, err)
	ours := func(q queued) string { return layout.AnswerKey(q.Key, tx.Caller.Organisation) }
	if err = cmp.Or(err, tx.Public.Prefetch(lists.Map(all, ours))); err != nil {
		return nil, err
	}
	return lists.TryMap(all, func(q queued) (wire.Queued, error) {
		answer, err := tx.Public.Get(ours(q))
		q.Answered = answer != nil
		return q.Queued, err
	})
}

func loadQueued(tx *state.Tx, id ledger.Hash) (*queued, error) {
	q, err := state.Load[queued](tx.Public, layout.QueueKey(id))
	if q == nil && err == nil {
		err = ledger.ErrNotFound.Errorf("there is no claim %.12s", id)
	}
	return q, err
}

// DropClaims purges those of the claims that stewards no longer answer, with their answers. The histories keep their events.
func DropClaims(tx *state.Tx, ids []ledger.Hash) error {
	if err := cmp.Or(tx.RequireMember(), tx.RequireNotAhead(wire.ClaimSkew)); err != nil {
		return err
	}
	for _, id := range ids {
		q, err := loadQueued(tx, id)
		if ledger.CodeOf(err) == ledger.ErrNotFound || (err == nil && tx.Now.Sub(q.Time) < wire.ClaimLife) {
			continue
		} else if err != nil {
			return err
		}
		keys, err := tx.Public.Under(q.Key, wire.MaxList)
		if err != nil {
			return err
		}
		for _, key := range keys {
			storage.PurgeWithMarker(tx, key)
		}
		tx.Public.Remove(layout.QueueKey(q.ID))
	}
	return nil
}
