package contract

import (
	"cmp"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Erase purges a record's key in every epoch, and all else that is private
// about it. The block stays, beside the owner's tombstone.
func (*rules) Erase(tx *transaction, tombstoneJSON string) (string, error) {
	return reply(tx.erase(tombstoneJSON))
}

func (tx *transaction) erase(tombstoneJSON string) (*ledger.Tombstone, error) {
	if err := cmp.Or(tx.requireMember(), tx.giveWay()); err != nil {
		return nil, err
	}
	tombstone, err := parse[ledger.Tombstone](tombstoneJSON)
	if err != nil {
		return nil, err
	}
	stored, err := tx.liveRecord(tombstone.Record)
	if err != nil {
		return nil, err
	}
	record := &stored.Record
	if err := tombstone.Verify(tx.info.Ledger, record); err != nil {
		return nil, err
	}
	pool, err := tx.pool(record.Pool)
	if err != nil {
		return nil, err
	}
	dead, err := tx.deadAttempts(pool)
	if err != nil {
		return nil, err
	}
	if err := tx.eraseKeys(pool, dead, stored); err != nil {
		return nil, err
	}
	if err := tx.eraseNote(pool, stored); err != nil {
		return nil, err
	}
	tombstone.Erased, tombstone.Transaction = tx.now, tx.stub.GetTxID()
	tx.public.put(tombstoneKey(record.ID), encode(tombstone))
	tx.public.remove(blobKey(record))
	return &tombstone, tx.eraseConsent(pool, dead, record.ID)
}

// eraseKeys first links the record if it must, which purges its batch's loose keys.
func (tx *transaction) eraseKeys(pool *ledger.Pool, dead []deadAttempt, stored *storedRecord) error {
	at, err := tx.place(stored)
	if err == nil && at.Height == 0 {
		at, err = tx.linkNow(pool, stored)
	}
	if err != nil {
		return err
	}
	for _, old := range dead {
		if err := tx.keyPages(pool, old.Attempt).page(at.Slot / wire.PageSize).purge(); err != nil {
			return err
		}
	}
	if pool.Next != nil {
		if err := tx.keyPages(pool, pool.Next.Attempt).erase(at.Slot); err != nil {
			return err
		}
	}
	return tx.keyPages(pool, pool.Attempt).erase(at.Slot)
}

func (tx *transaction) eraseConsent(pool *ledger.Pool, dead []deadAttempt, id ledger.ID) error {
	index, err := loadOrZero[consent](tx.private, consentKey(id))
	if err != nil {
		return err
	}
	for _, provider := range index.Providers {
		party, err := loadOrZero[wire.Party](tx.private, partyKey(provider, id))
		if err != nil {
			return err
		}
		if party.Shares != "" {
			tx.purgeGrant(party.Shares)
		}
		tx.public.remove(openRequestKey(provider, id))
		tx.private.remove(partyKey(provider, id))
		tx.purgeGrant(grantKey(pool.Name, pool.Attempt, id, provider))
		for _, old := range dead {
			tx.private.remove(grantKey(pool.Name, old.Attempt, id, provider))
		}
	}
	for page := range index.Events/historyPageSize + 1 {
		tx.private.remove(historyKey(id, page))
	}
	tx.private.remove(consentKey(id))
	return nil
}
