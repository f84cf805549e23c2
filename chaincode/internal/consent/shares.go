package consent

import (
	"crypto/sha256"
	"encoding/json"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// storedShares are the sealed parts of a standing grant.
type storedShares struct {
	Grant  []byte   `json:"grant"`
	Shares [][]byte `json:"shares"`
	Note   []byte   `json:"note,omitempty"` // of an advance order
}

// checkShares does not compare them with the stewards, whom the owner has verified: one who changed its key at will could stop every grant.
func checkShares(order *wire.Order) error {
	terms := order.Standing
	if count := len(terms.Shares); count > crypto.MaxStewards || terms.Threshold < wire.Threshold(count) || terms.Threshold > count {
		return ledger.ErrInvalid.Errorf("a standing grant needs a majority of up to %d stewards, and at least 2", crypto.MaxStewards)
	}
	for at, share := range terms.Shares {
		switch {
		case terms.Place(share.Organisation) != at || len(share.Organisation) > ledger.MaxName:
			return ledger.ErrInvalid.Errorf("a standing grant has one share for an organisation")
		case len(share.Sealed) > 512 || sha256.Sum256(share.Sealed) != share.Digest:
			return ledger.ErrBadSignature.Errorf("the share of %s is not the one that the owner signed", share.Organisation)
		}
	}
	return nil
}

// storeShares takes the sealed parts out of the order.
func (s *subject) storeShares(order *wire.Order) error {
	if err := checkShares(order); err != nil {
		return err
	}
	stored := storedShares{Grant: order.Sealed, Note: order.Note}
	for at := range order.Standing.Shares {
		share := &order.Standing.Shares[at]
		stored.Shares, share.Sealed = append(stored.Shares, share.Sealed), nil
	}
	s.party.Shares = layout.SharesKey(s.pool, &s.party, order.Lasts())
	if order.Lasts() {
		s.tx.Private.Put(s.party.Shares, wire.Encode(stored))
	} else {
		storage.PutWithMarker(s.tx, s.party.Shares, wire.Encode(stored))
	}
	return nil
}

func (s *subject) shares() (storedShares, error) {
	stored, err := state.LoadOrZero[storedShares](s.tx.Private, s.party.Shares)
	if err == nil && len(stored.Shares) != len(s.party.Grant.Standing.Shares) {
		err = ledger.ErrIntegrity.Errorf("the shares of %s are missing", s.record.ID.Short())
	}
	return stored, err
}

func (s *subject) purgeShares() {
	if s.party.Shares != "" {
		storage.PurgeWithMarker(s.tx, s.party.Shares)
	}
}

// glanceAtShares reads these parties and their shares in two round trips. Shares are never
// rewritten, and a revocation purges them at every peer, so an outdated party releases nothing.
func glanceAtShares(tx *state.Tx, partyKeys []string) error {
	if err := tx.Private.Glance(partyKeys); err != nil {
		return err
	}
	var keys []string
	for _, key := range partyKeys {
		var row struct{ Shares string }
		if json.Unmarshal(tx.Private.Glanced(key), &row) == nil && row.Shares != "" {
			keys = append(keys, row.Shares)
		}
	}
	return tx.Private.Glance(keys)
}
