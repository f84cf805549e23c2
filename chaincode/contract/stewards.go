package contract

import (
	"cmp"
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// RegisterSteward makes the calling keeper its organisation's one steward, in place of any other key or keeper.
func (*rules) RegisterSteward(tx *transaction, stewardJSON string) error {
	steward, errParse := parse[wire.Steward](stewardJSON)
	if err := cmp.Or(tx.requireKeeper(), tx.giveWay(), errParse); err != nil {
		return named(err)
	}
	if err := tx.requireOwn(&steward.By, steward.SignedBytes(tx.info.Ledger)); err != nil {
		return named(err)
	}
	all, err := tx.stewards()
	switch {
	case err != nil:
		return named(err)
	case steward.Name != tx.caller.Name():
		return named(ledger.ErrForbidden.Errorf("a steward registers only under its own name"))
	case len(slices.DeleteFunc(all, func(s wire.Steward) bool { return s.By.Organisation == tx.caller.Organisation })) >= crypto.MaxStewards:
		return named(ledger.ErrLimit.Errorf("a ledger has at most %d stewards", crypto.MaxStewards))
	}
	tx.public.put(stewardKey(tx.caller.Organisation), encode(steward))
	return nil
}

// GetStewards returns every steward.
func (*rules) GetStewards(tx *transaction) (string, error) { return reply(tx.stewards()) }

func (tx *transaction) stewards() ([]wire.Steward, error) {
	return loadUnder[wire.Steward](tx.public, stewardPrefix, crypto.MaxStewards)
}

// dismiss ends the stewardship of one of the caller's organisation's keepers, if it has that.
func (tx *transaction) dismiss(commonName string) error {
	key := stewardKey(tx.caller.Organisation)
	steward, err := load[wire.Steward](tx.public, key)
	if steward != nil && steward.Name == tx.caller.Organisation+"/"+commonName {
		tx.public.remove(key)
	}
	return err
}
