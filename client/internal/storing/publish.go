package storing

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A draft is a file whose ciphertext is stored, on its way to being a record.
type draft struct {
	session *crypto.Session
	note    sealed.Note
	inline  []byte
	record  ledger.Record

	inheritance *Inheritance // if it is being moved

	// Set once it is known whose record it will be.
	encapsulator crypto.Encapsulator
	signer       ed25519.PrivateKey
	sealedNote   []byte
	orders       []wire.Order // advance orders, which commit with it

	sent      bool // once an endorser has seen it, it can be published at any time
	published bool // by an agreed answer
}

func encrypt(ctx context.Context, blobs ciphertexts.Writer, session *crypto.Session, file File, pool *ledger.Pool, inline bool, metered func(io.Reader) io.Reader) (*draft, error) {
	source, err := file.Open()
	if err != nil {
		return nil, err
	}
	defer source.Close()
	shape := crypto.ShapeOf(file.Size, pool.Shards, pool.MinWidth)
	d := &draft{session: session, note: file.note(), inheritance: file.inheritance, record: ledger.Record{Pool: pool.Name, Size: shape.Size, Width: shape.Width, Inline: inline}}
	write := func(w io.Writer) (ledger.Hash, error) {
		var describer clinical.Describer
		digests, err := session.Encrypt(ctx, w, io.TeeReader(metered(source), &describer), shape)
		if err == nil && !file.inheritance.keepsAbout() {
			d.note.SetAbout(file.aboutBy(&describer))
		}
		d.record.CiphertextDigest, d.record.PlaintextDigest, d.note.Content = digests.Ciphertext, digests.Plaintext, digests.Content
		return digests.Ciphertext, err
	}
	if ciphertexts.HasBlob(&d.record) {
		err = blobs.Put(ctx, write)
	} else {
		var ciphertext bytes.Buffer
		_, err = write(&ciphertext)
		d.inline = ciphertext.Bytes()
	}
	if errors.Is(err, crypto.ErrWrongLength) {
		err = fmt.Errorf("%w: %w", ErrChanged, err)
	}
	return d, err
}

func (d *draft) address(signingKey, sealingKey ledger.PublicKey, signer ed25519.PrivateKey, encapsulator crypto.Encapsulator) {
	if d.record.SigningKey != signingKey {
		d.sealedNote = nil
	}
	d.record.ID, d.record.SigningKey, d.record.SealingKey = ledger.IDOf(signingKey), signingKey, sealingKey
	d.signer, d.encapsulator = signer, encapsulator
}

// A publication is one transaction's records, signed, with their keys for one revision of their pool.
type publication struct {
	drafts []*draft
	target *target
	call   functions.Transaction[functions.None]
}

// signDrafts completes addressed drafts, and returns their keys for the current epoch.
func signDrafts(ledgerID ledger.Hash, to *target, drafts []*draft) ([]crypto.EncapsulatedKey, error) {
	keys := to.keysOf(drafts)
	controls := to.controlShards(drafts, keys)
	err := parallel.Each(len(drafts), func(i int) (err error) {
		d, r := drafts[i], &drafts[i].record
		if d.inheritance != nil {
			d.inheritance.pass(&d.note, r.ID, d.session.DigestKey())
		}
		if d.sealedNote == nil { // under the same counter it stays the same record, whoever publishes it
			d.sealedNote, err = d.note.Seal(ledgerID, r)
		}
		r.ControlShard, r.NoteDigest = controls[i][:], sha256.Sum256(d.sealedNote)
		r.Signature = ed25519.Sign(d.signer, r.SignedBytes(ledgerID))
		return err
	})
	return keys, err
}

// compose makes the call from the keys for the current epoch. It adds those for the one in preparation.
func (p *publication) compose(to *target, keys []crypto.EncapsulatedKey) {
	submissions := parallel.Map(len(p.drafts), func(i int) wire.Submission {
		d := p.drafts[i]
		submission := wire.Submission{Key: keys[i].Bytes(), Note: d.sealedNote, Inline: d.inline, Orders: d.orders}
		if to.Next != nil {
			submission.NextKey = d.encapsulator.Key(to.next).Bytes()
		}
		return submission
	})
	records := lists.Map(p.drafts, func(d *draft) ledger.Record { return d.record })
	p.target, p.call = to, functions.Publish.Call(to.Name, to.Revision, records, submissions)
}

// publish returns nil once every draft is on the ledger. An endorser can publish some by itself, so it marks each that is.
func (s Store) publish(ctx context.Context, p *publication) error {
	first := true
	return s.Caller.Retry(ctx, calls.OnChange.WithRightOfWay(), func() error {
		if !first {
			now, err := s.aim(ctx, p.target.Name)
			if err != nil {
				return err
			}
			if now != p.target {
				p.compose(now, now.keysOf(p.drafts))
			}
		}
		if first = false; ctx.Err() != nil {
			return ctx.Err()
		}
		for _, d := range p.drafts {
			d.sent = true
		}
		_, err := calls.SubmitConfirmed(ctx, s.Caller, calls.Once, p.call, s.published(p.drafts))
		return err
	})
}

// published is the effect that all the drafts are on the ledger. A look at it marks each that is.
func (s Store) published(drafts []*draft) calls.Effect[[]wire.Outcome] {
	ids := lists.Map(drafts, func(d *draft) ledger.ID { return d.record.ID })
	return s.Caller.OutcomesEffect(ids, func(outcomes []wire.Outcome) (bool, error) {
		all := true
		for i, d := range drafts {
			d.published = d.published || bytes.Equal(outcomes[i].Signature, d.record.Signature)
			all = all && d.published
		}
		return all, nil
	})
}

// abandon removes the blobs of drafts that no peer has seen.
func (s Store) abandon(ctx context.Context, drafts ...*draft) {
	ctx, cancel := calls.Detach(ctx)
	defer cancel()
	for _, d := range drafts {
		if d != nil && !d.sent {
			s.Ciphertexts.DeleteUnsent(ctx, &d.record)
		}
	}
}
