package contract

import (
	"cmp"
	"time"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const claimWindow = time.Hour // for ledger.MaxClaims

// A queued claim is public, and says only where its private side is stored.
type queued struct {
	wire.Queued
	Pool  string `json:"pool"`
	Epoch uint64 `json:"epoch"`
	Key   string `json:"key"`
}

// Claim asks the stewards for the keys of standing grants. Each record's history
// gets the claim, or else none does: stewards answer only what has committed.
func (*rules) Claim(tx *transaction) error { return named(tx.claim()) }

func (tx *transaction) claim() error {
	request, err := privateInput[wire.KeyRequest](tx)
	if err = cmp.Or(err, checkCount(len(request.Records), wire.MaxClaim), tx.giveWay(), tx.requireTimely(wire.ClaimSkew)); err != nil {
		return err
	}
	pool, err := tx.poolAt(request.Pool, request.Epoch)
	if err != nil {
		return err
	}
	id := wire.ClaimID(tx.info.Ledger, tx.caller.Name(), request.Key)
	if earlier, err := tx.public.get(queueKey(id)); err != nil || earlier != nil {
		return cmp.Or(err, ledger.ErrExists.Errorf("this claim was made already"))
	}
	firstPage := func(id ledger.ID) string { return historyKey(id, 0) }
	changed := append(partiesOf(request), keysOf(recordsOf(request), []func(ledger.ID) string{consentKey, firstPage})...)
	if err := cmp.Or(tx.prefetch(recordsOf(request), recordKey, tombstoneKey), tx.private.glance(changed)); err != nil {
		return err
	}
	for _, claimed := range request.Records {
		if err := tx.claimOne(pool, claimed); err != nil {
			return err
		}
	}
	tx.putSwept(claimKey(pool, id), encode(request))
	tx.public.put(queueKey(id), encode(queued{wire.Queued{ID: id, Organisation: tx.caller.Organisation, Time: tx.now}, pool.Name, request.Epoch, claimKey(pool, id)}))
	return tx.stub.SetEvent(wire.ClaimEvent, nil)
}

func recordsOf(request wire.KeyRequest) []ledger.ID {
	return lists.Map(request.Records, func(c wire.Claimed) ledger.ID { return c.Record })
}

func partiesOf(request wire.KeyRequest) []string {
	return lists.Map(request.Records, func(c wire.Claimed) string { return partyKey(c.Provider, c.Record) })
}

func (tx *transaction) claimOne(pool *ledger.Pool, claimed wire.Claimed) error {
	if err := tx.requireActsFor(claimed.Provider); err != nil {
		return err
	}
	s, err := tx.subject(claimed.Record, claimed.Provider)
	if err != nil {
		return err
	}
	if err := s.requireStanding(pool, claimed); err != nil {
		return err
	}
	party := &s.party
	if tx.now.Sub(party.ClaimsSince) >= claimWindow {
		party.Claims, party.ClaimsSince = 0, tx.now
	}
	if party.Claims++; party.Claims > ledger.MaxClaims {
		return ledger.ErrLimit.Errorf("%s has claimed %s %d times in an hour, and can again at %s",
			party.Provider, claimed.Record.Short(), ledger.MaxClaims, party.ClaimsSince.Add(claimWindow).Format(time.RFC3339))
	}
	party.Claimed, party.Exposed = tx.now, pool.Epoch.Number
	event := wire.Event{Kind: wire.Claim}
	if claimed.Provider != tx.caller.Name() {
		event.Member = tx.caller.Name()
	}
	return s.log(event)
}

func (s *subject) requireStanding(pool *ledger.Pool, claimed wire.Claimed) error {
	if err := s.requireAccess(); err != nil {
		return err
	}
	if grant := s.party.Grant; s.pool.Name != pool.Name || grant.Standing == nil || grant.Sequence != claimed.Sequence {
		return ledger.ErrStale.Errorf("that is not the standing grant of %s in pool %q", claimed.Record.Short(), pool.Name)
	}
	return nil
}

// GetClaims returns a page of the claims that are not yet dropped: the first for "", or else those after the one given.
func (*rules) GetClaims(tx *transaction, afterHex string) (string, error) {
	from, err := keyAfter(queuePrefix, afterHex)
	if err != nil {
		return refuse(err)
	}
	keys, err := tx.public.scan(from, queuePrefix+"~", wire.MaxList)
	all, err := loadAll[queued](tx.public, keys, err)
	ours := func(q queued) string { return answerKey(q.Key, tx.caller.Organisation) }
	if err = cmp.Or(err, tx.public.prefetch(lists.Map(all, ours))); err != nil {
		return refuse(err)
	}
	return reply(mapAll(all, func(q queued) (wire.Queued, error) {
		answer, err := tx.public.get(ours(q))
		q.Answered = answer != nil
		return q.Queued, err
	}))
}

func (tx *transaction) queued(idHex string) (*queued, error) {
	id, err := ledger.ParseID(idHex)
	if err != nil {
		return nil, err
	}
	q, err := load[queued](tx.public, queueKey(ledger.Hash(id)))
	if q == nil && err == nil {
		err = ledger.ErrNotFound.Errorf("there is no claim %s", id.Short())
	}
	return q, err
}

// DropClaims purges those of the claims that stewards no longer answer, with their answers. The histories keep their events.
func (*rules) DropClaims(tx *transaction, idsJSON string) error {
	ids, err := parseList[string](idsJSON, wire.MaxOrders)
	if err = cmp.Or(tx.requireMember(), err, tx.requireNotAhead(wire.ClaimSkew)); err != nil {
		return named(err)
	}
	for _, id := range ids {
		q, err := tx.queued(id)
		if ledger.CodeOf(err) == ledger.ErrNotFound || (err == nil && tx.now.Sub(q.Time) < wire.ClaimLife) {
			continue
		} else if err != nil {
			return named(err)
		}
		keys, err := tx.public.under(q.Key, wire.MaxList)
		if err != nil {
			return named(err)
		}
		for _, key := range keys {
			tx.purgeGrant(key)
		}
		tx.public.remove(queueKey(q.ID))
	}
	return nil
}
