package storage

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetRecord returns a record with its block's height and its tombstone, if it has them.
func GetRecord(tx *state.Tx, id ledger.ID) (ledger.Entry, error) {
	stored, err := LoadRecord(tx, id)
	if err != nil {
		return ledger.Entry{}, err
	}
	at, err := placeOf(tx, stored)
	if err != nil {
		return ledger.Entry{}, err
	}
	tombstone, err := loadTombstone(tx, id)
	return ledger.Entry{Record: stored.Record, Published: stored.Published, Block: at.Height, Tombstone: tombstone}, err
}

// PrefetchEntries reads what GetRecord needs of many IDs, in two round trips. It leaves it to GetRecord to refuse one.
func PrefetchEntries(tx *state.Tx, ids []ledger.ID) error {
	if err := Prefetch(tx, ids, layout.RecordKey, layout.TombstoneKey); err != nil {
		return err
	}
	var places []string
	for _, id := range ids {
		if stored, err := LoadRecord(tx, id); err == nil {
			places = append(places, placeKey(stored))
		}
	}
	return tx.Public.Prefetch(places)
}

// GetInline returns the ciphertext of a record that keeps it on the chain.
// Like all results but points it is JSON, so that nobody can have peers
// endorse bytes of their own choice and pass them off as a checkpoint.
func GetInline(tx *state.Tx, id ledger.ID) ([]byte, error) {
	ciphertext, err := state.Load[[]byte](tx.Public, layout.InlineKey(id))
	if ciphertext == nil {
		return nil, cmp.Or(err, ledger.ErrNotFound.Errorf("record %s has no inline ciphertext", id.Short()))
	}
	return *ciphertext, nil
}

var idPrefix = regexp.MustCompile(`^[0-9a-f]{1,64}$`)

// FindRecords returns the first IDs that start with a prefix.
func FindRecords(tx *state.Tx, prefix string) ([]ledger.ID, error) {
	const limit = 16
	if !idPrefix.MatchString(prefix) {
		return nil, ledger.ErrInvalid.Errorf("a record ID is up to 64 hexadecimal digits, not %.80q", prefix)
	}
	return recordIDs(tx.Public.Under(layout.RecordPrefix+prefix, limit))
}

// GetRecordIDs returns a page of all published IDs: the first for "", or else those after the ID given.
func GetRecordIDs(tx *state.Tx, after string) ([]ledger.ID, error) {
	from, err := layout.KeyAfter(layout.RecordPrefix, after)
	if err != nil {
		return nil, err
	}
	return recordIDs(tx.Public.Scan(from, layout.RecordPrefix+"~", wire.MaxList))
}

func recordIDs(keys []string, err error) ([]ledger.ID, error) {
	if err != nil {
		return nil, err
	}
	return lists.TryMap(keys, func(key string) (ledger.ID, error) {
		return ledger.ParseID(strings.TrimPrefix(key, layout.RecordPrefix))
	})
}

// Lookup says of each ID whether it is free, reserved or published.
func Lookup(tx *state.Tx, ids []ledger.ID) ([]string, error) {
	if err := Prefetch(tx, ids, layout.RecordKey, layout.ReservedKey); err != nil {
		return nil, err
	}
	return lists.TryMap(ids, func(id ledger.ID) (string, error) { return lookUp(tx, id) })
}

// GetOutcomes says what has become of each ID. It reads nothing that Link changes, so endorsers agree.
func GetOutcomes(tx *state.Tx, ids []ledger.ID) ([]wire.Outcome, error) {
	if err := Prefetch(tx, ids, layout.RecordKey, layout.ReservedKey, layout.TombstoneKey); err != nil {
		return nil, err
	}
	return lists.TryMap(ids, func(id ledger.ID) (wire.Outcome, error) { return outcomeOf(tx, id) })
}

func outcomeOf(tx *state.Tx, id ledger.ID) (outcome wire.Outcome, err error) {
	outcome.State, err = lookUp(tx, id)
	if err != nil || outcome.State != wire.Published {
		return outcome, err
	}
	stored, err := LoadRecord(tx, id)
	if err != nil {
		return outcome, err
	}
	outcome.Signature = stored.Record.Signature
	outcome.Tombstone, err = loadTombstone(tx, id)
	if outcome.Tombstone != nil {
		outcome.BlobInUse, err = blobInUse(tx, stored.Record.CiphertextDigest)
	}
	return outcome, err
}

// BlobsInUse says of each ciphertext digest whether a live record needs that blob.
func BlobsInUse(tx *state.Tx, digests []ledger.Hash) ([]bool, error) {
	return lists.TryMap(digests, func(digest ledger.Hash) (bool, error) { return blobInUse(tx, digest) })
}

func blobInUse(tx *state.Tx, digest ledger.Hash) (bool, error) {
	users, err := tx.Public.Under(layout.BlobPrefix(digest), 1)
	return len(users) > 0, err
}

// GetKeys returns each record's current key, with the shard that checks it.
func GetKeys(tx *state.Tx, ids []ledger.ID) ([]wire.Key, error) {
	if err := tx.RequireMember(); err != nil {
		return nil, err
	}
	return CurrentKeys(tx, ids)
}

// CurrentKeys is GetKeys for a caller who is known to be a member.
func CurrentKeys(tx *state.Tx, ids []ledger.ID) ([]wire.Key, error) {
	records, err := recordsWith(tx, ids, placeKey)
	if err != nil {
		return nil, err
	}
	return lists.TryMap(records, func(stored *StoredRecord) (wire.Key, error) {
		pool, err := tx.Pool(stored.Record.Pool)
		if err != nil {
			return wire.Key{}, err
		}
		return currentKey(tx, pool, stored)
	})
}

// currentKey leaves out what the variable ledger lacks: callers judge whether that is a fault.
func currentKey(tx *state.Tx, pool *ledger.Pool, stored *StoredRecord) (key wire.Key, err error) {
	key.Epoch = pool.Epoch.Number
	if key.Key, err = EncapsulatedKey(tx, pool, stored); err == nil {
		key.Shard, err = readShards(tx, pool, stored.Record.ID.ControlIndex(pool.Shards), 1)
	}
	if ledger.CodeOf(err) == ledger.ErrNotFound {
		err = nil
	}
	return key, err
}

// EncapsulatedKey returns a record's key in the current epoch, or nil once it is erased.
func EncapsulatedKey(tx *state.Tx, pool *ledger.Pool, stored *StoredRecord) (key []byte, err error) {
	at, err := placeOf(tx, stored)
	if err != nil {
		return nil, err
	}
	if at.Height > 0 {
		key, err = keyPagesOf(tx, pool, pool.Attempt).read(at.Slot, 1)
	} else {
		var loose looseKeys
		loose, err = looseKeysOf(tx, stored)
		if keys, from := loose[pool.Attempt], stored.Index*crypto.KeySize; from < len(keys) {
			key = keys[from:][:crypto.KeySize]
		}
	}
	if string(key) == string(erasedSlot) {
		key = nil
	}
	return key, err
}

func lookUp(tx *state.Tx, id ledger.ID) (string, error) {
	if record, err := tx.Public.Get(layout.RecordKey(id)); err != nil || record != nil {
		return wire.Published, err
	}
	if reserved, err := tx.Public.Get(layout.ReservedKey(id)); err != nil || reserved != nil {
		return wire.Reserved, err
	}
	return wire.Free, nil
}

func loadTombstone(tx *state.Tx, id ledger.ID) (*ledger.Tombstone, error) {
	return state.Load[ledger.Tombstone](tx.Public, layout.TombstoneKey(id))
}

// LiveRecord does not read the record's place, so its callers never conflict with Link.
func LiveRecord(tx *state.Tx, id ledger.ID) (*StoredRecord, error) {
	stored, err := LoadRecord(tx, id)
	if err != nil {
		return nil, err
	}
	tombstone, err := loadTombstone(tx, id)
	if tombstone != nil {
		err = ledger.ErrErased.Errorf("record %s was erased by its owner", id.Short())
	}
	return stored, err
}
