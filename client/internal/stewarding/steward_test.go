package stewarding

import (
	"crypto/sha256"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// Anyone can publish a record and sign its orders, so a share must open under no order but its own.
func TestAShareServesOnlyItsOwnGrant(t *testing.T) {
	ledgerID, s := ledger.Hash{1}, Steward{Caller: &calls.Caller{Identity: ledger.Identity{Organisation: "A"}}}
	keyring := crypto.Seed{2}.Keyring(ledgerID)
	key, signer := keyring.StewardKey(), func(n uint64) ledger.PublicKey { return ledger.PublicKey(keyring.SigningKey(n)[32:]) }
	_, shares, _ := keyring.OwnerKey(0).Split(2, 3)
	answers := func(until time.Time, sign bool, change func(*wire.TaskRecord)) bool {
		order := wire.Order{Action: wire.Grant, Record: ledger.IDOf(signer(0)), Sequence: 4, Provider: "B/clerk", Epoch: 7, Until: until}
		share := must.Get(sealed.Seal(key.Public(), sealed.ShareContext(ledgerID, &order, "A"), shares[0].Bytes()))
		order.Standing = &wire.Terms{Threshold: 2, Shares: []wire.Share{{Organisation: "A", Digest: sha256.Sum256(share)}}}
		order.Sign(ledgerID, keyring.SigningKey(0))
		r := wire.TaskRecord{Order: &order, SigningKey: signer(0), Share: share, Key: crypto.Origin().Bytes()[crypto.ShardSize:]}
		if change(&r); sign {
			order.Sign(ledgerID, keyring.SigningKey(map[bool]uint64{false: 1}[r.SigningKey == signer(0)]))
		}
		return s.partial(ledgerID, key, 8, r) != nil
	}
	later, same := time.Now().Add(time.Hour), func(*wire.TaskRecord) {}
	if !answers(later, true, same) || answers(time.Now().Add(-time.Second), true, same) || answers(time.Time{}, true, same) {
		t.Error("it should answer before the date, and neither after it nor after an undated grant's epoch")
	}
	for what, change := range map[string]func(*wire.TaskRecord){
		"record":   func(r *wire.TaskRecord) { r.SigningKey, r.Order.Record = signer(1), ledger.IDOf(signer(1)) },
		"signer":   func(r *wire.TaskRecord) { r.SigningKey = signer(1) },
		"provider": func(r *wire.TaskRecord) { r.Order.Provider = "B/other" },
		"date":     func(r *wire.TaskRecord) { r.Order.Until = later.Add(time.Hour) },
		"sequence": func(r *wire.TaskRecord) { r.Order.Sequence++ },
		"epoch":    func(r *wire.TaskRecord) { r.Order.Epoch++ },
		"share": func(r *wire.TaskRecord) {
			r.Share = must.Get(sealed.Seal(key.Public(), sealed.ShareContext(ledgerID, r.Order, "A"), shares[1].Bytes()))
		},
	} {
		if answers(later, false, change) || answers(later, true, change) {
			t.Errorf("it answers with another %s", what)
		}
	}
	for opens, want := range map[time.Duration]bool{time.Minute: false, -time.Minute: true, -wire.RecoveryWindow: false} {
		if answers(later, true, func(r *wire.TaskRecord) { r.Recovery = &wire.Recovery{Serial: 1, Opens: time.Now().Add(opens)} }) != want {
			t.Errorf("its own clock should decide on a recovery that opens in %s", opens)
		}
	}
	if answers(later, false, func(r *wire.TaskRecord) { r.Order.Signature[0] ^= 1 }) {
		t.Error("it answers an order that the owner did not sign")
	}
}
