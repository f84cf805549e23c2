package contract

import (
	"cmp"
	"errors"
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// errMissing is the cause when a peer has the hash of a private value, and not the value.
var errMissing = errors.New("private data matching public hash version is not available")

// GetMissing names the private data of these records that this peer lacks. Peers differ, so only evaluate it.
func (*rules) GetMissing(tx *transaction, idsJSON string) (string, error) {
	ids, err := parseList[ledger.ID](idsJSON, wire.MaxList)
	if err = cmp.Or(tx.requireMember(), err); err != nil {
		return refuse(err)
	}
	if err := tx.prefetch(ids, recordKey, tombstoneKey); err != nil {
		return refuse(err)
	}
	all := []wire.Missing{}
	for _, id := range ids {
		parts, err := tx.missingParts(id)
		if ledger.CodeOf(err) == ledger.ErrUnavailable {
			return refuse(err)
		}
		if len(parts) > 0 {
			all = append(all, wire.Missing{Record: id, Parts: parts})
		}
	}
	return reply(all, nil)
}

// missingParts passes over damage of other kinds, which is for an audit to name.
func (tx *transaction) missingParts(id ledger.ID) (parts []string, failure error) {
	stored, err := tx.liveRecord(id)
	if ledger.CodeOf(err) == ledger.ErrErased { // only the proof that its slot is empty is left to lose
		if _, err := tx.currentKeys([]ledger.ID{id}); errors.Is(err, errMissing) {
			return []string{wire.PartSlot}, nil
		}
	}
	if err != nil {
		return nil, err
	}
	pool, err := tx.pool(stored.Record.Pool)
	if err != nil {
		return nil, err
	}
	check := func(part string, err error) {
		if !errors.Is(err, errMissing) {
			failure = cmp.Or(failure, err)
		} else if !slices.Contains(parts, part) {
			parts = append(parts, part)
		}
	}
	_, err = tx.encapsulatedKey(pool, stored)
	check(wire.PartKey, err)
	check(wire.PartNextKey, tx.readNextKey(pool, stored))
	_, err = tx.note(stored)
	check(wire.PartNote, err)
	index, err := loadOrZero[consent](tx.private, consentKey(id))
	check(wire.PartConsent, err)
	for _, provider := range index.Providers {
		s, err := tx.party(id, provider)
		if err == nil && s.requireAccess() == nil {
			err = s.readSealedGrant()
		}
		check(wire.PartConsent, err)
	}
	for page := 0; page*historyPageSize < index.Events; page++ {
		_, err := tx.private.get(historyKey(id, page))
		check(wire.PartHistory, err)
	}
	return parts, failure
}

func (tx *transaction) readNextKey(pool *ledger.Pool, stored *storedRecord) error {
	at, err := tx.place(stored)
	if err != nil || at.Height == 0 || pool.Next == nil {
		return err
	}
	_, _, err = tx.keyPages(pool, pool.Next.Attempt).page(at.Slot / wire.PageSize).get()
	return err
}

// GetMissingShards names the epochs, current or in preparation, of whose shards this peer lacks some. Only evaluate it.
func (*rules) GetMissingShards(tx *transaction) (string, error) {
	pools, err := tx.pools()
	if err = cmp.Or(tx.requireMember(), err); err != nil {
		return refuse(err)
	}
	all := []wire.MissingShards{}
	for _, pool := range pools {
		attempts := []uint64{pool.Attempt}
		if pool.Next != nil {
			attempts = append(attempts, pool.Next.Attempt)
		}
		for ahead, attempt := range attempts {
			err := tx.readShardPages(&pool, attempt)
			if errors.Is(err, errMissing) {
				all = append(all, wire.MissingShards{Pool: pool.Name, Epoch: pool.Epoch.Number + uint64(ahead)})
			} else if err != nil {
				return refuse(err)
			}
		}
	}
	return reply(all, nil)
}

func (tx *transaction) readShardPages(pool *ledger.Pool, attempt uint64) error {
	for page := range pageCount(pool.Shards) {
		if _, err := tx.private.get(shardPageKey(pool.Name, attempt, page)); err != nil {
			return err
		}
	}
	return nil
}

func (s *subject) readSealedGrant() error {
	_, err := s.tx.private.get(cmp.Or(s.party.Shares, s.directKey()))
	return err
}
