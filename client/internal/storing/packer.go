package storing

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Packer makes records of one pool whose IDs are settled beforehand, and publishes any of them together.
type Packer struct {
	store    Store
	ledgerID ledger.Hash
	target   *target
}

// A Packed is a signed record whose ciphertext is stored.
type Packed struct {
	draft *draft
	key   crypto.EncapsulatedKey
}

// Record returns what will be published.
func (p *Packed) Record() *ledger.Record { return &p.draft.record }

// Note returns what the record's note says.
func (p *Packed) Note() sealed.Note { return p.draft.note }

// Attach sets the advance orders that are published with the record.
func (p *Packed) Attach(orders []wire.Order) { p.draft.orders = orders }

// Published reports whether a majority has shown this very record. An endorser can publish part of a transaction by itself.
func (p *Packed) Published() bool { return p.draft.published }

// Packer returns one for a pool.
func (s Store) Packer(ctx context.Context, pool string) (*Packer, error) {
	to, err := s.aim(ctx, pool)
	if err != nil {
		return nil, err
	}
	ledgerID, err := s.Caller.Majority().LedgerID(ctx)
	return &Packer{s, ledgerID, to}, err
}

// Housekeeper returns a packer for the pool with the widest pads, where a record costs least to read.
func (s Store) Housekeeper(ctx context.Context) (*Packer, error) {
	return calls.WithSecondOpinion(ctx, s.Caller.OnePeer(), func(ctx context.Context, from calls.Source) (*Packer, error) {
		pools, err := from.Pools(ctx)
		if err != nil {
			return nil, err
		}
		var widest wire.PoolState
		for _, pool := range pools {
			if pool.Epoch.Number > 0 && pool.MinWidth > widest.MinWidth {
				widest = pool
			}
		}
		return s.Packer(ctx, widest.Name)
	})
}

func fileOf(content []byte) File {
	return File{Size: int64(len(content)), Open: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(content)), nil }}
}

func unmetered(source io.Reader) io.Reader { return source }

// Own makes a record under its own keys. With no content it has no blob.
func (p *Packer) Own(ctx context.Context, keys owned.Keys, note sealed.Note, content []byte) (*Packed, error) {
	if len(content) > 0 {
		if err := p.store.Ciphertexts.RequireMounted(ctx); err != nil {
			return nil, err
		}
	}
	d, err := encrypt(ctx, p.store.Ciphertexts, crypto.NewSession(), fileOf(content), &p.target.Pool, false, unmetered)
	if err != nil {
		return nil, err
	}
	d.note = note
	signer := keys.SigningKey()
	d.address(owned.PublicOf(signer), keys.SealingKey().Public(), signer, keys.OwnerKey().Encapsulator(d.session))
	return p.sign(d)
}

// Reply makes an empty, unsigned deposit around a note that Address.SealNote has sealed.
func (p *Packer) Reply(ctx context.Context, address Address, sealedNote []byte) (*Packed, error) {
	if !address.IsFor(p.ledgerID) {
		return nil, errOtherLedger
	}
	session, encapsulator := address.key.NewSession()
	d, err := encrypt(ctx, p.store.Ciphertexts, session, fileOf(nil), &p.target.Pool, false, unmetered)
	if err != nil {
		return nil, err
	}
	d.depositAt(address, encapsulator)
	d.sealedNote = sealedNote
	return p.sign(d)
}

// ErrOtherLedger is part of the ledger.ErrInvalid for an address that its owner did not authorise here.
var (
	ErrOtherLedger = errors.New("the address was not made for this ledger")
	errOtherLedger = ledger.ErrInvalid.Errorf("%w", ErrOtherLedger)
)

// A Consignment is a file for an address's owner. Deposit sets either Packed or Err.
type Consignment struct {
	To    Address
	File  File
	Links sealed.Links

	Packed *Packed
	Err    error
}

// Deposit encrypts files, and signs them with the caller's certificate, unless that is a relay's.
// It returns only the errors that befall them all, and has then kept none.
func (p *Packer) Deposit(ctx context.Context, inline bool, all ...*Consignment) error {
	if !inline && len(all) > 0 {
		if err := p.store.Ciphertexts.RequireMounted(ctx); err != nil {
			return err
		}
	}
	var size int64
	for _, c := range all {
		size += c.File.Size
	}
	metered := progress.Meter(ctx, "encrypting", size)
	sessions, encapsulators := crypto.NewDepositSessions(lists.Map(all, func(c *Consignment) crypto.DepositKey { return c.To.key }))
	err := p.store.Ciphertexts.Together(len(all), func(blobs ciphertexts.Writer) error {
		return parallel.Limit(blobsAtOnce(), len(all), func(i int) error {
			c := all[i]
			if c.Err = Check(c.File, inline); c.Err == nil && !c.To.IsFor(p.ledgerID) {
				c.Err = errOtherLedger
			}
			if c.Err != nil {
				return nil
			}
			d, err := encrypt(ctx, blobs, sessions[i], c.File, &p.target.Pool, inline, metered)
			if c.Err = err; ledger.CodeOf(err) == ledger.ErrUnavailable || (err != nil && ctx.Err() != nil) {
				return err
			} else if err != nil {
				return nil
			}
			c.Packed = &Packed{draft: d}
			if d.depositAt(c.To, encapsulators[i]); c.Links != (sealed.Links{}) {
				d.note.SetLinks(c.Links)
			}
			return p.attest(d)
		})
	})
	packed := slices.DeleteFunc(lists.Map(all, func(c *Consignment) *Packed { return c.Packed }), func(r *Packed) bool { return r == nil })
	if err == nil {
		p.store.expect(ctx, p.target, len(packed))
		err = p.signAll(packed)
	}
	if err != nil {
		p.Abandon(ctx, packed...)
	}
	return err
}

func (d *draft) depositAt(address Address, encapsulator crypto.Encapsulator) {
	d.address(address.signingKey, address.sealingKey, address.signer(), encapsulator)
	d.record.Deposit = &ledger.Deposit{Key: owned.PublicOf(d.signer), Signature: address.authorisation}
}

// attest signs a draft's origin and its about.
func (p *Packer) attest(d *draft) error {
	c := p.store.Caller
	if c.Borrowed {
		return nil
	}
	origin, err := c.Attest(d.note.OriginBytes(p.ledgerID, c.Identity.Organisation, &d.record))
	d.note.Origin = &origin
	if err != nil || d.note.Annex.About == "" {
		return err
	}
	about, err := c.Attest(d.note.AboutBytes(p.ledgerID, c.Identity.Organisation, &d.record))
	d.note.Annex.Signature = string(about.Signature)
	return err
}

func (p *Packer) sign(d *draft) (*Packed, error) {
	packed := &Packed{draft: d}
	return packed, p.signAll([]*Packed{packed})
}

func (p *Packer) signAll(records []*Packed) error {
	keys, err := signDrafts(p.ledgerID, p.target, lists.Map(records, func(r *Packed) *draft { return r.draft }))
	for at, key := range keys {
		records[at].key = key
	}
	return err
}

// Abandon removes the blobs of those records that no peer has seen.
func (p *Packer) Abandon(ctx context.Context, records ...*Packed) {
	for _, record := range records {
		if record != nil {
			p.store.abandon(ctx, record.draft)
		}
	}
}
