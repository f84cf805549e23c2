package client

import (
	"context"
	"crypto/sha256"
	"io"
	"slices"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A record that was moved from a stolen key keeps its first record's origin, date and history.

// decryptAsFirst returns the digest key of the first record in the document's line, which may be its own. It checks that the content is that record's.
func (d *Document) decryptAsFirst(ctx context.Context, w io.Writer) (crypto.DigestKey, error) {
	if d.Moved.IsZero() {
		return d.c.store.Ciphertexts.Decrypt(ctx, w, &d.record, d.key, d.shards)
	}
	content := sha256.New()
	own, err := d.c.store.Ciphertexts.Decrypt(ctx, io.MultiWriter(w, content), &d.record, d.key, d.shards)
	if err != nil {
		return own, err
	}
	heritage, _ := d.note.HeritageIn(&d.record)
	first := sealed.Masked(heritage.DigestKey, own)
	return first, d.checkHeritage(ctx, heritage, first.Digest([sha256.Size]byte(content.Sum(nil))))
}

// checkHeritage looks up the first record's digest and date on the chain, for anyone but the owner, who wrote them.
func (d *Document) checkHeritage(ctx context.Context, heritage sealed.Heritage, plaintextDigest ledger.Hash) error {
	forged := ledger.ErrIntegrity.Errorf("record %s says that it was moved from %s, and has another content or date", d.ID.Short(), heritage.FirstID().Short())
	if plaintextDigest != heritage.PlaintextDigest {
		return forged
	}
	if d.isOwn {
		return nil
	}
	first, err := d.c.Entry(ctx, heritage.FirstID())
	isAsSaid := first.Published.Equal(heritage.Published) && first.Record.PlaintextDigest == heritage.PlaintextDigest && (first.Record.Deposit != nil) == heritage.Deposit
	if ledger.CodeOf(err) == ledger.ErrNotFound || (err == nil && !isAsSaid) {
		return forged
	}
	return err
}

// historyBoxes returns, for each first record, the letters with what happened to it under earlier keys. The zero ID has none.
func (o *Owner) historyBoxes(ctx context.Context, firsts []ledger.ID) (boxes []post.Box, spots [][]post.Spot, _ error) {
	boxes, spots = make([]post.Box, len(firsts)), make([][]post.Spot, len(firsts))
	var moved []int
	for at, first := range firsts {
		if first != (ledger.ID{}) {
			moved = append(moved, at)
		}
	}
	if len(moved) == 0 {
		return boxes, spots, nil
	}
	own, err := o.rules.BoxOf(ctx, o.c.caller.Majority(), o.seed)
	if err != nil {
		return nil, nil, err
	}
	for _, at := range moved {
		boxes[at] = own.Sub("history", firsts[at].String())
	}
	counted, err := o.rules.Count(ctx, o.c.caller.Majority(), 0, post.MaxSpots, lists.Map(moved, func(at int) post.Box { return boxes[at] })...)
	for i := range counted {
		spots[moved[i]] = counted[i]
	}
	return boxes, spots, err
}

func (o *Owner) earlierHistories(ctx context.Context, firsts []ledger.ID) ([][]Event, error) {
	_, spots, err := o.historyBoxes(ctx, firsts)
	if err != nil {
		return nil, err
	}
	return o.eventsIn(ctx, spots)
}

func (o *Owner) eventsIn(ctx context.Context, spots [][]post.Spot) ([][]Event, error) {
	letters, err := o.rules.Read(ctx, o.c.caller.OnePeer(), slices.Concat(spots...)...) // which checks them against the agreed signatures
	if err != nil {
		return nil, err
	}
	histories := make([][]Event, len(spots))
	for at := range spots {
		for _, letter := range letters[:len(spots[at])] {
			events, _ := post.BodyOf[[]Event](letter)
			histories[at] = append(histories[at], without(events, histories[at])...)
		}
		letters = letters[len(spots[at]):]
	}
	return histories, nil
}

// without returns the events that are not among the known ones.
func without(events, known []Event) []Event {
	nameOf := func(e Event) string { return e.Transaction + " " + e.Kind + " " + e.Provider }
	isKnown := lists.Set(lists.Map(known, nameOf))
	return slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return isKnown[nameOf(e)] })
}

// keepHistories adds what each box lacks, and returns once a majority shows all of it.
func (o *Owner) keepHistories(ctx context.Context, firsts []ledger.ID, histories [][]Event) error {
	const lettersAtOnce = 32
	for {
		boxes, spots, err := o.historyBoxes(ctx, firsts)
		if err != nil {
			return err
		}
		kept, err := o.eventsIn(ctx, spots)
		if err != nil {
			return err
		}
		var letters []post.Outgoing
		for at, history := range histories {
			for next, events := range post.InLetters(without(history, kept[at])) {
				letters = append(letters, post.Plain(boxes[at].At(len(spots[at])+next), events))
			}
		}
		if len(letters) == 0 {
			return nil
		}
		for page := range slices.Chunk(letters, lettersAtOnce) {
			if err := o.rules.SendMissing(ctx, page...); err != nil {
				return err
			}
		}
	}
}

func (o *Owner) eraseHistories(ctx context.Context, firsts []ledger.ID) error {
	_, spots, err := o.historyBoxes(ctx, firsts)
	if err != nil {
		return err
	}
	live := slices.DeleteFunc(slices.Concat(spots...), post.Spot.IsErased)
	return o.storing.EraseLetters(ctx, lists.Map(live, func(s post.Spot) owned.Keys { return s.Keys })...)
}
