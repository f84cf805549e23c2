package consent

import (
	"cmp"
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// RegisterSteward makes the calling keeper its organisation's one steward, in place of any other key or keeper.
func RegisterSteward(tx *state.Tx, steward wire.Steward) error {
	if err := cmp.Or(tx.RequireKeeper(), tx.GiveWay()); err != nil {
		return err
	}
	if err := tx.RequireOwn(&steward.By, steward.SignedBytes(tx.Info.Ledger)); err != nil {
		return err
	}
	all, err := GetStewards(tx)
	switch {
	case err != nil:
		return err
	case steward.Name != tx.Caller.Name():
		return ledger.ErrForbidden.Errorf("a steward registers only under its own name")
	case len(slices.DeleteFunc(all, func(s wire.Steward) bool { return s.By.Organisation == tx.Caller.Organisation })) >= crypto.MaxStewards:
		return ledger.ErrLimit.Errorf("a ledger has at most %d stewards", crypto.MaxStewards)
	}
	tx.Public.Put(layout.StewardKey(tx.Caller.Organisation), wire.Encode(steward))
	return nil
}

// GetStewards returns every steward.
func GetStewards(tx *state.Tx) ([]wire.Steward, error) {
	return state.LoadUnder[wire.Steward](tx.Public, layout.StewardPrefix, crypto.MaxStewards)
}

// Dismiss ends the stewardship of one of the caller's organisation's keepers, if it has that.
func Dismiss(tx *state.Tx, commonName string) error {
	key := layout.StewardKey(tx.Caller.Organisation)
	steward, err := state.Load[wire.Steward](tx.Public, key)
	if steward != nil && steward.Name == tx.Caller.Organisation+"/"+commonName {
		tx.Public.Remove(key)
	}
	return err
}
