package storing

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Deposit encrypts a file for an address's owner, and signs it with the caller's certificate.
func (s Store) Deposit(ctx context.Context, address Address, file File, options Options) (ledger.ID, error) {
	if err := file.check(options.Inline); err != nil {
		return ledger.ID{}, err
	}
	pool, err := s.aim(ctx, options.Pool, nil)
	if err != nil {
		return ledger.ID{}, err
	}
	ledgerID, err := s.checkAddress(ctx, address)
	if err != nil {
		return ledger.ID{}, err
	}
	session, encapsulator := address.key.NewSession()
	d, err := encrypt(ctx, s.Ciphertexts.Blobs, session, file, &pool.Pool, options.Inline, progress.Meter(ctx, "encrypting", file.Size))
	if err != nil {
		return ledger.ID{}, err
	}
	d.address(address.signingKey, address.sealingKey, address.signer(), encapsulator)
	d.record.Deposit = &ledger.Deposit{Key: owned.PublicOf(d.signer), Signature: address.authorisation}
	if !s.Caller.Borrowed {
		d.note.Origin = new(ledger.Attestation)
		*d.note.Origin, err = s.Caller.Attest(d.note.OriginBytes(ledgerID, s.Caller.Identity.Organisation, &d.record))
	}
	if err == nil {
		var p *publication
		if p, err = sign(ledgerID, pool, []*draft{d}); err == nil {
			err = s.publish(ctx, p)
		}
	}
	if err != nil {
		s.abandon(ctx, d)
		return ledger.ID{}, err
	}
	if !s.Linker.Kept(ctx) {
		s.Linker.Own(ctx, pool.Name, map[ledger.ID]bool{address.ID(): true})
	}
	return address.ID(), nil
}

// checkAddress fails before a large file is encrypted in vain.
func (s Store) checkAddress(ctx context.Context, address Address) (ledger.Hash, error) {
	ledgerID, err := s.Caller.LedgerID(ctx)
	if err != nil {
		return ledgerID, err
	}
	if !address.signingKey.Signed(ledger.DepositBytes(ledgerID, address.sealingKey, owned.PublicOf(address.signer())), address.authorisation) {
		return ledgerID, ledger.ErrInvalid.Errorf("the address was not made for this ledger")
	}
	outcomes, err := s.Caller.Outcomes(ctx, address.ID())
	if err == nil && outcomes[0].State == wire.Published {
		err = ledger.ErrExists.Errorf("the address was already used, for record %s; each works once", address.ID().Short())
	}
	return ledgerID, err
}
