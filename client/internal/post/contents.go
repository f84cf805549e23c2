package post

import (
	"bytes"
	"context"
	"crypto/sha256"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Parcel is the part of a letter that names its record's content.
type Parcel struct {
	Digest ledger.Hash `json:"digest"`
}

// Contents decrypts up to wire.MaxOrders records. It gives nil for one that is erased or damaged, or is not what its letter names.
func (p Office) Contents(ctx context.Context, letters ...Received) ([][]byte, error) {
	return p.gathered.contents.Do(ctx, letters, float64(len(letters))/wire.MaxOrders, p.contentsOf)
}

func (p Office) contentsOf(ctx context.Context, letters []Received) (contents [][]byte, err error) {
	err = p.Caller.Retry(ctx, calls.OnChange, func() (err error) {
		contents, err = calls.WithSecondOpinion(ctx, p.Caller.OnePeer(), func(ctx context.Context, from calls.Source) ([][]byte, error) {
			return p.decrypt(ctx, from, letters)
		})
		return err
	})
	switch code := ledger.CodeOf(err); {
	case code != ledger.ErrIntegrity && code != ledger.ErrErased:
		return contents, err
	case len(letters) == 1:
		return [][]byte{nil}, nil
	}
	each, err := lists.TryMap(letters, func(letter Received) ([][]byte, error) { return p.contentsOf(ctx, []Received{letter}) }) // one must not spoil the rest
	return slices.Concat(each...), err
}

func (p Office) decrypt(ctx context.Context, from calls.Source, letters []Received) ([][]byte, error) {
	basis, err := owned.NewViewer(p.Caller).Basis(ctx, from, lists.Map(letters, func(r Received) owned.Keys { return r.Keys }), p.Caller.Identity.Name())
	if err != nil {
		return nil, err
	}
	unlocked, err := consent.UnlockBasis(basis)
	if err != nil {
		return nil, err
	}
	contents, shards := make([][]byte, len(letters)), map[string][]crypto.Shard{}
	for at, letter := range letters {
		record := &basis.Views[at].Record
		pads := record.Shape().Pads()
		if len(shards[record.Pool]) < pads {
			if shards[record.Pool], err = from.Shards(ctx, record.Pool, basis.Pools[record.Pool].Epoch.Number, pads); err != nil {
				return nil, err
			}
		}
		var content bytes.Buffer
		if _, err := p.Ciphertexts.Decrypt(ctx, &content, record, unlocked[at], shards[record.Pool]); err != nil {
			return nil, err
		}
		if parcel, _ := BodyOf[Parcel](letter); parcel.Digest == sha256.Sum256(content.Bytes()) {
			contents[at] = content.Bytes()
		}
	}
	return contents, nil
}
