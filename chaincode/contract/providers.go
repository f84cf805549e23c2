package contract

import (
	"bytes"
	"cmp"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// RegisterProvider stores the caller's HPKE key, or replaces it.
func (*rules) RegisterProvider(tx *transaction, registrationJSON string) error {
	return named(tx.registerProvider(registrationJSON))
}

func (tx *transaction) registerProvider(registrationJSON string) error {
	if err := cmp.Or(tx.requireMember(), tx.giveWay()); err != nil {
		return err
	}
	registration, err := parse[wire.Registration](registrationJSON)
	if err != nil {
		return err
	}
	if err := cmp.Or(tx.requireOwn(&registration.By, registration.SignedBytes(tx.info.Ledger)), tx.requireUnused(teamKey, tx.caller.Name())); err != nil {
		return err
	}
	key := providerKey(tx.caller.Name())
	current, err := loadOrZero[wire.Registration](tx.public, key)
	if err != nil {
		return err
	}
	if registration.Serial != current.Serial+1 {
		return ledger.ErrReplayed.Errorf("the next registration of %s has serial %d, not %d", tx.caller.Name(), current.Serial+1, registration.Serial)
	}
	tx.public.put(key, encode(registration))
	return nil
}

// requireOwn checks that the caller signed the message, with the certificate that it calls with.
func (tx *transaction) requireOwn(by *ledger.Attestation, message []byte) error {
	signer, _, err := by.Signer(message)
	if err == nil && (signer != tx.caller || !bytes.Equal(by.Certificate, tx.certificate.Raw)) {
		err = ledger.ErrForbidden.Errorf("a key is registered only with the caller's own certificate")
	}
	return err
}

func (tx *transaction) requireUnused(keyOf func(name string) string, name string) error {
	other, err := tx.public.get(keyOf(name))
	if other != nil {
		err = ledger.ErrInvalid.Errorf("a provider and a team cannot both be named %.300q", name)
	}
	return err
}

// GetProvider returns the registration in force for a name.
func (*rules) GetProvider(tx *transaction, name string) (string, error) {
	return reply(tx.provider(name))
}

// GetProviders returns a page of registrations: the first for "", or else those after the name given.
func (*rules) GetProviders(tx *transaction, after string) (string, error) {
	from := providerPrefix
	if after != "" {
		from = providerKey(after) + "0"
	}
	keys, err := tx.public.scan(from, providerPrefix+"~", wire.MaxList)
	return reply(loadAll[wire.Registration](tx.public, keys, err))
}

func (tx *transaction) provider(name string) (*wire.Registration, error) {
	registration, err := load[wire.Registration](tx.public, providerKey(name))
	if registration == nil && err == nil {
		err = ledger.ErrNotFound.Errorf("no provider is registered as %.300q", name)
	}
	return registration, err
}
