package consent

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetStamps returns each ID's wire.Stamp, joined. It needs no pass: Fabric's blocks already show when a record's keys change.
func GetStamps(tx *state.Tx, ids []ledger.ID) ([]byte, error) {
	if err := cmp.Or(tx.RequireMember(), storage.PrefetchEntries(tx, ids)); err != nil {
		return nil, err
	}
	indexes, rows, err := peekAtConsent(tx, ids)
	if err != nil {
		return nil, err
	}
	var stamps []byte
	for at, id := range ids {
		var stamp wire.Stamp
		known := indexes[at]
		entry, err := storage.GetRecord(tx, id)
		if err == nil {
			stamp = wire.StampOf(&entry, known.Sequence, known.Events, rows[:len(known.Providers)])
		} else if ledger.CodeOf(err) != ledger.ErrNotFound {
			return nil, err
		}
		stamps, rows = append(stamps, stamp[:]...), rows[len(known.Providers):]
	}
	return stamps, nil
}

// peekAtConsent returns each record's index, and all their parties' rows in order.
func peekAtConsent(tx *state.Tx, ids []ledger.ID) (indexes []index, rows [][]byte, err error) {
	indexes, err = peekAt[index](tx, lists.Map(ids, layout.ConsentKey))
	if err != nil {
		return nil, nil, err
	}
	var partyKeys []string
	for at, id := range ids {
		for _, provider := range indexes[at].Providers {
			partyKeys = append(partyKeys, layout.PartyKey(provider, id))
		}
	}
	const maxRows = 4 * wire.MaxStamps
	if len(partyKeys) > maxRows {
		return nil, nil, ledger.ErrLimit.Errorf("these records involve over %d providers in all: ask about fewer", maxRows)
	}
	parties, err := peekAt[*party.State](tx, partyKeys)
	if err == nil {
		rows, err = lists.TryMap(parties, func(row *party.State) ([]byte, error) { return encodeAsInView(tx, row) })
	}
	return indexes, rows, err
}

// encodeAsInView stands in for the stored bytes, whose fields CouchDB returns in an order of its own.
func encodeAsInView(tx *state.Tx, row *party.State) ([]byte, error) {
	if row == nil {
		return nil, nil
	}
	shown, err := asQueriesGiveIt(tx, *row)
	return wire.Encode(shown), err
}

// peekAt decodes private values, and gives the zero value for one that this peer lacks.
func peekAt[T any](tx *state.Tx, keys []string) ([]T, error) {
	stored, err := tx.Private.Peek(keys)
	if err != nil {
		return nil, err
	}
	values := make([]T, len(keys))
	for at, key := range keys {
		if len(stored[at]) == 0 {
			continue
		}
		if err := json.Unmarshal(stored[at], &values[at]); err != nil {
			return nil, state.Damaged(key, err)
		}
	}
	return values, nil
}

// GetInboxMarks returns, for the caller and each of its teams, a word that changes with every grant or renewal to it.
func GetInboxMarks(tx *state.Tx) (map[string]string, error) {
	teams, err := GetMemberships(tx)
	if err != nil {
		return nil, err
	}
	marks := map[string]string{}
	for _, name := range append(slices.Sorted(maps.Keys(teams)), tx.Caller.Name()) {
		if marks[name], err = state.LoadOrZero[string](tx.Public, layout.InboxMarkKey(name)); err != nil {
			return nil, err
		}
		if sealedSeed := teams[name]; sealedSeed != nil { // a member who is added again may now open more
			marks[name] += fmt.Sprintf(" %.8x", sha256.Sum256(sealedSeed))
		}
	}
	return marks, nil
}
