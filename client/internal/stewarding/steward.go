// Package stewarding answers providers' claims with a steward's shares. It uses the
// steward's seed and changes the ledger. It touches no blob, and can read no record.
package stewarding

import (
	"bytes"
	"context"
	"crypto/sha256"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Steward is a keeper with a seed.
type Steward struct {
	Caller  *calls.Caller
	Seed    crypto.Seed
	Observe func(Answered) // may be nil
}

// An Answered is what became of one attempt at a claim.
type Answered struct {
	Took             time.Duration // since the claim was made, by its claimant's clock
	Records, Refused int
	Err              error
}

// Register publishes the steward's key. Only with replace does it take another's place.
func (s Steward) Register(ctx context.Context, replace bool) error {
	c := s.Caller
	ledgerID, err := c.Majority().LedgerID(ctx)
	if err != nil {
		return err
	}
	ours := wire.Steward{Name: c.Identity.Name(), Key: s.Seed.Keyring(ledgerID).StewardKey().Public(), Conditions: true}
	registered := calls.EffectOn(c, functions.GetStewards.Call(), func(all []wire.Steward) (bool, error) {
		for _, other := range all {
			switch {
			case other.By.Organisation != c.Identity.Organisation:
			case other.Key == ours.Key:
				return other.Conditions && bytes.Equal(other.By.Certificate, c.Certificate()), nil
			case !replace:
				return false, ledger.ErrExists.Errorf("%s is the steward of %s, with another key", other.Name, c.Identity.Organisation)
			}
		}
		return false, nil
	})
	if _, done, err := registered.Check(ctx); done || err != nil {
		return err
	}
	if ours.By, err = c.Attest(ours.SignedBytes(ledgerID)); err != nil {
		return err
	}
	_, err = calls.SubmitConfirmed(ctx, c, calls.OnConflict.WithRightOfWay(), functions.RegisterSteward.Call(ours), registered)
	return err
}

// answer takes the claim, its epoch and each K1 from the steward's own organisation's peer alone.
// Any other could show a claim that never committed, or have it raise a key of its own choice. That peer also checks each grant's rule again.
func (s Steward) answer(ctx context.Context, claim ledger.Hash) (records, refused int, err error) {
	question := functions.GetTask.Call(claim)
	question.Endorser = s.Caller.Identity.Organisation
	signed, err := calls.Agree(ctx, s.Caller, question)
	if err != nil {
		return 0, 0, err
	}
	ledgerID, err := s.Caller.Majority().LedgerID(ctx)
	if err != nil {
		return 0, 0, err
	}
	task, claimant := signed.Value(), calls.Part(signed, func(t wire.Task) ledger.PublicKey { return t.Key })
	key := s.Seed.Keyring(ledgerID).StewardKey()
	partials := parallel.Map(len(task.Records), func(i int) *crypto.Partial { return s.partial(ledgerID, key, task.Epoch, task.Records[i]) })
	answer, err := sealed.Answer(partials).SealTo(claimant, sealed.AnswerContext(ledgerID, claim, s.Caller.Identity.Organisation))
	if err != nil {
		return 0, 0, ledger.ErrInvalid.Errorf("%w", err)
	}
	_, err = calls.Submit(ctx, s.Caller, calls.OnConflict, functions.Answer.Call(claim, answer))
	records = len(slices.DeleteFunc(partials, func(p *crypto.Partial) bool { return p == nil }))
	return records, len(task.Records) - records, err
}

// partial returns nil unless the owner signed this very share, for a grant that is in force by the steward's own clock.
func (s Steward) partial(ledgerID ledger.Hash, key crypto.SealingKey, epoch uint64, r wire.TaskRecord) *crypto.Partial {
	order, own := r.Order, s.Caller.Identity.Organisation
	if order == nil || order.Kind() != wire.Standing || ledger.IDOf(r.SigningKey) != order.Record || !r.SigningKey.Signed(order.SignedBytes(ledgerID), order.Signature) {
		return nil
	}
	if at := order.Standing.Place(own); at < 0 || order.Standing.Shares[at].Digest != sha256.Sum256(r.Share) {
		return nil
	}
	if (order.Lasts() && time.Now().After(order.Until)) || (!order.Lasts() && order.Epoch != epoch) {
		return nil
	}
	if r.Recovery != nil && r.Recovery.RequireOpen(time.Now()) != nil {
		return nil
	}
	share, errShare := sealed.Open(key, sealed.ShareContext(ledgerID, order, own), r.Share, crypto.ParseShare)
	encapsulated, errKey := crypto.ParseEncapsulatedKey(r.Key)
	if errShare != nil || errKey != nil {
		return nil
	}
	partial := share.Answer(encapsulated)
	return &partial
}
