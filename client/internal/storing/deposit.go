package storing

import (
	"bytes"
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Deposit encrypts a file for an address's owner, and signs it with the caller's certificate.
func (s Store) Deposit(ctx context.Context, address Address, file File, options Options) (ledger.ID, error) {
	return s.deposit(ctx, address, file, options, func(*draft) {})
}

// deposit calls signed before any peer has seen the record.
func (s Store) deposit(ctx context.Context, address Address, file File, options Options, signed func(*draft)) (ledger.ID, error) {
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
	if !options.Inline {
		if err := s.Ciphertexts.RequireMounted(ctx); err != nil {
			return ledger.ID{}, err
		}
	}
	session, encapsulator := address.key.NewSession()
	d, err := encrypt(ctx, s.Ciphertexts, session, file, &pool.Pool, options.Inline, progress.Meter(ctx, "encrypting", file.Size))
	if err != nil {
		return ledger.ID{}, err
	}
	d.address(address.signingKey, address.sealingKey, address.signer(), encapsulator)
	d.record.Deposit = &ledger.Deposit{Key: owned.PublicOf(d.signer), Signature: address.authorisation}
	if !s.Caller.Borrowed {
		err = s.attest(ledgerID, d)
	}
	if err == nil {
		var p *publication
		if p, err = sign(ledgerID, pool, []*draft{d}); err == nil {
			signed(d)
			err = s.publishDeposit(ctx, p)
		}
	}
	if err != nil {
		s.abandon(ctx, d)
		return ledger.ID{}, err
	}
	if !s.Linker.KeeperRuns(ctx) {
		s.Linker.LinkOwn(ctx, pool.Name, map[ledger.ID]bool{address.ID(): true})
	}
	return address.ID(), nil
}

// attest signs a draft's origin and its about.
func (s Store) attest(ledgerID ledger.Hash, d *draft) error {
	organisation := s.Caller.Identity.Organisation
	origin, err := s.Caller.Attest(d.note.OriginBytes(ledgerID, organisation, &d.record))
	d.note.Origin = &origin
	if err != nil || d.note.Annex.About == "" {
		return err
	}
	about, err := s.Caller.Attest(d.note.AboutBytes(ledgerID, organisation, &d.record))
	d.note.Annex.Signature = string(about.Signature)
	return err
}

// publishDeposit says that the address is used only if a majority shows another record there. A peer could
// say so falsely and publish this one later, by when its file would have gone to the next address too.
func (s Store) publishDeposit(ctx context.Context, p *publication) error {
	record := &p.drafts[0].record
	return s.Caller.Retry(ctx, calls.OnConflict, func() error {
		refusal := s.publish(ctx, p)
		if ledger.CodeOf(refusal) != ledger.ErrExists {
			return refusal
		}
		outcome, err := s.Caller.Outcome(ctx, record.ID)
		switch {
		case err != nil:
			return err
		case outcome.State != wire.Published:
			return ledger.ErrConflict.Errorf("a peer says that the address is used, and no majority confirms that")
		case bytes.Equal(outcome.Signature, record.Signature):
			return nil
		}
		return refusal
	})
}

func errUsed(address Address) error {
	return ledger.ErrExists.Errorf("the address was already used, for record %s; each works once", address.ID().Short())
}

// checkAddress fails before a large file is encrypted in vain.
func (s Store) checkAddress(ctx context.Context, address Address) (ledger.Hash, error) {
	ledgerID, err := s.Caller.OnePeer().LedgerID(ctx)
	if err != nil {
		return ledgerID, err
	}
	if !address.signingKey.Signed(ledger.DepositBytes(ledgerID, address.sealingKey, owned.PublicOf(address.signer())), address.authorisation) {
		return ledgerID, ledger.ErrInvalid.Errorf("the address was not made for this ledger")
	}
	outcome, err := s.Caller.Outcome(ctx, address.ID())
	if err == nil && outcome.State == wire.Published {
		err = errUsed(address)
	}
	return ledgerID, err
}
