package client

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A draft is a file whose ciphertext is stored, on its way to being a record.
type draft struct {
	session *crypto.Session
	note    note
	inline  []byte
	record  ledger.Record

	// Set once it is known whose record it will be.
	encapsulator crypto.Encapsulator
	signer       ed25519.PrivateKey
	sealedNote   []byte
}

// encrypt returns only once the ciphertext is durable, so no record can lack one.
func (c *Client) encrypt(ctx context.Context, session *crypto.Session, file File, pool *ledger.Pool, inline bool, metered func(io.Reader) io.Reader) (*draft, error) {
	source, err := file.Open()
	if err != nil {
		return nil, err
	}
	defer source.Close()
	shape := crypto.ShapeOf(file.Size, pool.Shards, pool.MinWidth)
	d := &draft{session: session, note: file.note(), record: ledger.Record{Pool: pool.Name, Size: shape.Size, Width: shape.Width, Inline: inline}}
	write := func(w io.Writer) (ledger.Hash, error) {
		digests, err := session.Encrypt(ctx, w, metered(source), shape)
		d.record.CiphertextDigest, d.record.PlaintextDigest, d.note.content = digests.Ciphertext, digests.Plaintext, digests.Content
		return digests.Ciphertext, err
	}
	if hasBlob(&d.record) {
		err = c.blobs.Put(ctx, write)
	} else {
		var ciphertext bytes.Buffer
		_, err = write(&ciphertext)
		d.inline = ciphertext.Bytes()
	}
	if errors.Is(err, crypto.ErrWrongLength) {
		err = fmt.Errorf("%w: %w", errChanged, err)
	}
	return d, err
}

func (d *draft) address(signingKey, sealingKey ledger.PublicKey, signer ed25519.PrivateKey, encapsulator crypto.Encapsulator) {
	d.record.ID, d.record.SigningKey, d.record.SealingKey = ledger.IDOf(signingKey), signingKey, sealingKey
	d.signer, d.encapsulator = signer, encapsulator
}

// A publication is one transaction's records, signed, with their keys for one revision of their pool.
type publication struct {
	drafts []*draft
	pool   *ledger.Pool
	call   Call
}

// sign completes addressed drafts.
func sign(ledgerID ledger.Hash, pool *ledger.Pool, drafts []*draft) (*publication, error) {
	controls := crypto.ControlShards(parallel.Map(len(drafts), func(i int) crypto.Control {
		return drafts[i].encapsulator.Control(drafts[i].record.ID.ControlIndex(pool.Shards))
	}))
	err := parallel.Each(len(drafts), func(i int) (err error) {
		d, r := drafts[i], &drafts[i].record
		d.sealedNote, err = seal(r.SealingKey, noteContext(ledgerID, r.ID), d.note.bytes())
		r.ControlShard, r.NoteDigest = controls[i][:], sha256.Sum256(d.sealedNote)
		r.Signature = ed25519.Sign(d.signer, r.SignedBytes(ledgerID))
		return err
	})
	if err != nil {
		return nil, err
	}
	p := &publication{drafts: drafts}
	return p, p.encapsulate(pool)
}

func (p *publication) encapsulate(pool *ledger.Pool) error {
	submissions, err := submissionsFor(pool, p.drafts)
	records := jsonArg(mapSlice(p.drafts, func(d *draft) ledger.Record { return d.record }))
	p.pool, p.call = pool, call("Publish", pool.Name, pool.Revision, records).with(marshal(submissions))
	return err
}

func (c *Client) publish(ctx context.Context, p *publication) error {
	drafts := p.drafts
	err := retry(ctx, func() error {
		now, err := c.pool(ctx, p.pool.Name)
		if err == nil && now.Revision != p.pool.Revision {
			err = p.encapsulate(&now.Pool)
		}
		if err == nil {
			_, err = c.ledger.Submit(ctx, p.call)
		}
		return err
	})
	if code := ledger.CodeOf(err); code == ledger.ErrUnknownOutcome || code == ledger.ErrExists {
		// The reply may be all that was lost.
		look, cancel := detach(ctx)
		defer cancel()
		if entry, errEntry := c.Entry(look, drafts[0].record.ID); errEntry == nil && bytes.Equal(entry.Record.Signature, drafts[0].record.Signature) {
			return nil
		}
	}
	return err
}

// submissionsFor encapsulates each key for the current epoch, and for the one in preparation.
func submissionsFor(pool *ledger.Pool, drafts []*draft) ([]wire.Submission, error) {
	current, err := anchorsOf(pool.Name, pool.Epoch.Anchors)
	var next crypto.Anchors
	if err == nil && pool.Next != nil {
		next, err = anchorsOf(pool.Name, pool.Next.Anchors)
	}
	if err != nil {
		return nil, err
	}
	return parallel.Map(len(drafts), func(i int) wire.Submission {
		d := drafts[i]
		submission := wire.Submission{Key: d.encapsulator.Key(current).Bytes(), Note: d.sealedNote, Inline: d.inline}
		if pool.Next != nil {
			submission.NextKey = d.encapsulator.Key(next).Bytes()
		}
		return submission
	}), nil
}

// abandon removes the blobs of drafts that surely were not published. What it misses, UnusedBlobs finds.
func (c *Client) abandon(ctx context.Context, drafts []*draft, cause error) {
	if ledger.CodeOf(cause) == ledger.ErrUnknownOutcome {
		return
	}
	ctx, cancel := detach(ctx)
	defer cancel()
	for _, d := range drafts {
		const unique = 16 // a shorter ciphertext could be another record's too
		if hasBlob(&d.record) && d.record.Size >= unique {
			_ = c.blobs.Delete(ctx, d.record.CiphertextDigest)
		}
	}
}
