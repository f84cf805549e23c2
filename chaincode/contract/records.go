package contract

import (
	"regexp"
	"strings"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetRecord returns a record with its block's height and its tombstone, if it has them.
func (*rules) GetRecord(tx *transaction, idHex string) (string, error) {
	id, err := ledger.ParseID(idHex)
	if err != nil {
		return refuse(err)
	}
	return reply(tx.entry(id))
}

// GetInline returns the ciphertext of a record that keeps it on the chain.
// Like all results but points it is JSON, so that nobody can have peers
// endorse bytes of their own choice and pass them off as a checkpoint.
func (*rules) GetInline(tx *transaction, idHex string) (string, error) {
	id, err := ledger.ParseID(idHex)
	if err != nil {
		return refuse(err)
	}
	ciphertext, err := load[[]byte](tx.public, inlineKey(id))
	if ciphertext == nil && err == nil {
		err = ledger.ErrNotFound.Errorf("record %s has no inline ciphertext", id.Short())
	}
	return reply(ciphertext, err)
}

var idPrefix = regexp.MustCompile(`^[0-9a-f]{1,64}$`)

// FindRecords returns the first IDs that start with a prefix.
func (*rules) FindRecords(tx *transaction, prefix string) (string, error) {
	const limit = 16
	if !idPrefix.MatchString(prefix) {
		return refuse(ledger.ErrInvalid.Errorf("a record ID is up to 64 hexadecimal digits, not %.80q", prefix))
	}
	return reply(recordIDs(tx.public.under(recordPrefix+prefix, limit)))
}

// GetRecordIDs returns a page of all published IDs: the first for "", or else those after the ID given.
func (*rules) GetRecordIDs(tx *transaction, afterHex string) (string, error) {
	from, err := keyAfter(recordPrefix, afterHex)
	if err != nil {
		return refuse(err)
	}
	return reply(recordIDs(tx.public.scan(from, recordPrefix+"~", wire.MaxList)))
}

func recordIDs(keys []string, err error) ([]ledger.ID, error) {
	if err != nil {
		return nil, err
	}
	return mapAll(keys, func(key string) (ledger.ID, error) { return ledger.ParseID(strings.TrimPrefix(key, recordPrefix)) })
}

// keyAfter returns where a scan of keys that end in an ID goes on.
func keyAfter(prefix, afterHex string) (string, error) {
	if afterHex == "" {
		return prefix, nil
	}
	after, err := ledger.ParseID(afterHex)
	return prefix + after.String() + "0", err
}

// Lookup says of each ID whether it is free, reserved or published.
func (*rules) Lookup(tx *transaction, idsJSON string) (string, error) {
	ids, err := parseList[ledger.ID](idsJSON, wire.MaxList)
	if err == nil {
		err = tx.prefetch(ids, recordKey, reservedKey)
	}
	if err != nil {
		return refuse(err)
	}
	return reply(mapAll(ids, tx.lookup))
}

// BlobsInUse says of each ciphertext digest whether a live record needs that blob.
func (*rules) BlobsInUse(tx *transaction, digestsJSON string) (string, error) {
	digests, err := parseList[ledger.Hash](digestsJSON, wire.MaxList)
	if err != nil {
		return refuse(err)
	}
	return reply(mapAll(digests, tx.blobInUse))
}

func (tx *transaction) blobInUse(digest ledger.Hash) (bool, error) {
	users, err := tx.public.under(blobPrefix(digest), 1)
	return len(users) > 0, err
}

// GetKeys returns each record's current key, with the shard that checks it.
func (*rules) GetKeys(tx *transaction, idsJSON string) (string, error) {
	if err := tx.requireMember(); err != nil {
		return refuse(err)
	}
	ids, err := parseList[ledger.ID](idsJSON, wire.MaxList)
	if err != nil {
		return refuse(err)
	}
	return reply(tx.currentKeys(ids))
}

func (tx *transaction) currentKeys(ids []ledger.ID) ([]wire.Key, error) {
	records, err := tx.recordsWith(ids, placeKey)
	if err != nil {
		return nil, err
	}
	return mapAll(records, func(stored *storedRecord) (wire.Key, error) {
		pool, err := tx.pool(stored.Record.Pool)
		if err != nil {
			return wire.Key{}, err
		}
		return tx.currentKey(pool, stored)
	})
}

// currentKey leaves out what the variable ledger lacks: callers judge whether that is a fault.
func (tx *transaction) currentKey(pool *ledger.Pool, stored *storedRecord) (key wire.Key, err error) {
	key.Epoch = pool.Epoch.Number
	if key.Key, err = tx.encapsulatedKey(pool, stored); err == nil {
		key.Shard, err = tx.shards(pool, stored.Record.ID.ControlIndex(pool.Shards), 1)
	}
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		err = nil
	}
	return key, err
}

func (tx *transaction) encapsulatedKey(pool *ledger.Pool, stored *storedRecord) (key []byte, err error) {
	at, err := tx.place(stored)
	if err != nil {
		return nil, err
	}
	if at.Height > 0 {
		key, err = tx.keyPages(pool, pool.Attempt).read(at.Slot, 1)
	} else {
		var loose looseKeys
		loose, err = tx.looseKeys(stored)
		if keys, from := loose[pool.Attempt], stored.Index*crypto.KeySize; from < len(keys) {
			key = keys[from:][:crypto.KeySize]
		}
	}
	if string(key) == string(erasedSlot) {
		key = nil
	}
	return key, err
}

func (tx *transaction) lookup(id ledger.ID) (string, error) {
	if record, err := tx.public.get(recordKey(id)); err != nil || record != nil {
		return wire.Published, err
	}
	if reserved, err := tx.public.get(reservedKey(id)); err != nil || reserved != nil {
		return wire.Reserved, err
	}
	return wire.Free, nil
}

func (tx *transaction) tombstone(id ledger.ID) (*ledger.Tombstone, error) {
	return load[ledger.Tombstone](tx.public, tombstoneKey(id))
}

// liveRecord does not read the record's place, so its callers never conflict with Link.
func (tx *transaction) liveRecord(id ledger.ID) (*storedRecord, error) {
	stored, err := tx.record(id)
	if err != nil {
		return nil, err
	}
	tombstone, err := tx.tombstone(id)
	if tombstone != nil {
		err = ledger.ErrErased.Errorf("record %s was erased by its owner", id.Short())
	}
	return stored, err
}

func (tx *transaction) entry(id ledger.ID) (ledger.Entry, error) {
	stored, err := tx.record(id)
	if err != nil {
		return ledger.Entry{}, err
	}
	at, err := tx.place(stored)
	if err != nil {
		return ledger.Entry{}, err
	}
	tombstone, err := tx.tombstone(id)
	return ledger.Entry{Record: stored.Record, Published: stored.Published, Block: at.Height, Tombstone: tombstone}, err
}
