package consent

import (
	"cmp"
	"maps"
	"slices"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// RegisterProvider stores the caller's HPKE key, or replaces it.
func RegisterProvider(tx *state.Tx, registration wire.Registration) error {
	if err := cmp.Or(tx.RequireMember(), tx.GiveWay(), requirePresent(tx, tx.Caller.Name())); err != nil {
		return err
	}
	if err := cmp.Or(tx.RequireOwn(&registration.By, registration.SignedBytes(tx.Info.Ledger)), requireUnused(tx, layout.TeamKey, tx.Caller.Name())); err != nil {
		return err
	}
	if err := registration.Title.Check(tx.Info.Ledger, tx.Caller.Name(), registration.By); err != nil {
		return err
	}
	key := layout.ProviderKey(tx.Caller.Name())
	current, err := state.LoadOrZero[wire.Registration](tx.Public, key)
	if err != nil {
		return err
	}
	if registration.Serial != current.Serial+1 {
		return ledger.ErrReplayed.Errorf("the next registration of %s has serial %d, not %d", tx.Caller.Name(), current.Serial+1, registration.Serial)
	}
	tx.Public.Put(key, wire.Encode(registration))
	return nil
}

// RemoveProvider ends the registration, the memberships, the grants and the requests of one of the admin's own organisation, for good.
// It is safe to repeat.
func RemoveProvider(tx *state.Tx, name string) error {
	if err := cmp.Or(tx.RequireAdmin(), requireOurs(tx, name)); err != nil {
		return err
	}
	if left, err := HasLeft(tx, name); left || err != nil {
		return err
	}
	_, errUnknown := GetProvider(tx, name)
	teams, err := loadMemberships(tx, name)
	if err = cmp.Or(errUnknown, err); err != nil {
		return err
	}
	for _, team := range slices.Sorted(maps.Keys(teams)) {
		if err := RemoveMember(tx, team, name); err != nil {
			return err
		}
	}
	tx.Public.Remove(layout.ProviderKey(name))
	tx.Public.Put(layout.LeftKey(name), wire.Encode(true))
	tx.Public.Put(wire.RemovalKey, wire.Encode(tx.Stub.GetTxID()))
	return nil
}

// HasLeft reports whether a provider was removed.
func HasLeft(tx *state.Tx, name string) (bool, error) {
	mark, err := tx.Public.Get(layout.LeftKey(name))
	return mark != nil, err
}

func requirePresent(tx *state.Tx, name string) error {
	left, err := HasLeft(tx, name)
	if left {
		err = ledger.ErrForbidden.Errorf("%.300q was removed by its admin, and the name cannot be used again", name)
	}
	return err
}

func requireUnused(tx *state.Tx, keyOf func(name string) string, name string) error {
	other, err := tx.Public.Get(keyOf(name))
	if other != nil {
		err = ledger.ErrInvalid.Errorf("a provider and a team cannot both be named %.300q", name)
	}
	return err
}

// GetProvider returns the registration in force for a name.
func GetProvider(tx *state.Tx, name string) (wire.Registration, error) {
	registration, err := state.Load[wire.Registration](tx.Public, layout.ProviderKey(name))
	if registration == nil {
		return wire.Registration{}, cmp.Or(err, ledger.ErrNotFound.Errorf("no provider is registered as %.300q", name))
	}
	return *registration, nil
}

// GetProviders returns a page of registrations: the first for "", or else those after the name given.
func GetProviders(tx *state.Tx, after string) ([]wire.Registration, error) {
	from := layout.ProviderPrefix
	if after != "" {
		from = layout.ProviderKey(after) + "0"
	}
	keys, err := tx.Public.Scan(from, layout.ProviderPrefix+"~", wire.MaxList)
	return state.LoadAll[wire.Registration](tx.Public, keys, err)
}
