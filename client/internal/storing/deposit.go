package storing

import (
	"cmp"
	"context"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Deposit encrypts a file for an address's owner, and signs it with the caller's certificate.
func (s Store) Deposit(ctx context.Context, address Address, file File, options Options) (ledger.ID, error) {
	return s.deposit(ctx, address, file, options, func(*draft) {})
}

// deposit calls signed before any peer has seen the record.
func (s Store) deposit(ctx context.Context, address Address, file File, options Options, signed func(*draft)) (ledger.ID, error) {
	if err := Check(file, options.Inline); err != nil {
		return ledger.ID{}, err
	}
	packer, err := s.Packer(ctx, options.Pool)
	if err != nil {
		return ledger.ID{}, err
	}
	outcome, err := s.Caller.Outcome(ctx, address.ID()) // before a large file is encrypted in vain
	if err != nil {
		return ledger.ID{}, err
	}
	if outcome.State == wire.Published {
		return ledger.ID{}, errUsed(address)
	}
	c := &Consignment{To: address, File: file}
	if err := packer.Deposit(ctx, options.Inline, c); err != nil || c.Err != nil {
		return ledger.ID{}, cmp.Or(err, c.Err)
	}
	signed(c.Packed.draft)
	if err := packer.Publish(ctx, c.Packed); err != nil {
		packer.Abandon(ctx, c.Packed)
		return ledger.ID{}, err
	}
	return address.ID(), nil
}

func errUsed(address Address) error {
	return ledger.ErrExists.Errorf("the address was already used, for record %s; each works once", address.ID().Short())
}
