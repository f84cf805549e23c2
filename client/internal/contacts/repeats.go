package contacts

import (
	"bytes"
	"context"
	"slices"
	"unicode/utf8"

	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A sender knows a file again by its mark.

func markOf(name string, content ledger.Hash, replaces ledger.ID) ledger.Hash {
	return codec.New("delivery", ledger.Hash{}).String(text.Compose(name)).Fixed(content[:]).Fixed(replaces[:]).Hash()
}

func (p *parcel) isMarked() bool { return p.mark != ledger.Hash{} }

// markLookalikes reads the files that have the name and size of a receipt, or of each other. The rest get their marks as they are encrypted.
func (s *sender) markLookalikes(ctx context.Context, parcels []*parcel) {
	_ = parallel.Each(len(parcels), func(i int) error {
		p := parcels[i]
		isLike := func(name string, size int64) bool {
			return size == p.file.Size && (utf8.RuneCountInString(name) == shownRunes || text.Compose(name) == text.Compose(p.file.Name))
		}
		isLogged := func(r receipt) bool { return isLike(r.Name, r.Size) }
		isTwin := func(other *parcel) bool { return other != p && isLike(other.file.Name, other.file.Size) }
		if p.isMarked() || (!slices.ContainsFunc(s.book.Receipts, isLogged) && !slices.ContainsFunc(parcels, isTwin)) {
			return nil
		}
		content, err := storing.DigestOf(ctx, p.file)
		if p.mark = markOf(p.file.Name, content, s.options.Replaces); err != nil {
			p.result = &storing.Stored{Err: err}
		}
		return nil
	})
}

// recognise settles the files that the log shows delivered. One that was logged and never arrived goes to the same address again,
// so that an endorser who holds the first attempt cannot add it as a second. One that was retracted may be sent anew.
func (s *sender) recognise(ctx context.Context, parcels []*parcel) error {
	marks := lists.Set(lists.Map(parcels, func(p *parcel) ledger.Hash { return p.mark }))
	alike := slices.DeleteFunc(slices.Clone(s.book.Receipts), func(r receipt) bool { return !marks[r.Mark] })
	fates, err := s.fatesOf(ctx, s.book.Patient.Number, alike)
	if err != nil {
		return err
	}
	for _, p := range parcels {
		for at, r := range alike {
			switch {
			case r.Mark != p.mark || p.result != nil:
			case fates[at].arrived && !fates[at].retracted:
				ours := p.packed != nil && bytes.Equal(p.packed.Record().Signature, r.Signature)
				s.packer.Abandon(ctx, p.packed)
				p.result = &storing.Stored{ID: r.ID, Existing: !ours}
			case fates[at].free && p.address.id != r.ID:
				if err := s.readdress(ctx, p, r); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *sender) readdress(ctx context.Context, p *parcel, r receipt) error {
	spots, err := s.Look(ctx, s.Caller.Majority(), s.mailboxOf(&s.book.Patient).pages().At(r.Page))
	if err != nil {
		return err
	}
	pages, err := s.readPages(ctx, s.book.Patient.Reply.Key, spots...)
	for _, a := range (knownPage{Addresses: slices.Concat(pages...)}).all(r.Page) {
		if a.id == r.ID {
			a.logged = true
			p.address, p.packed = a, nil
		}
	}
	return err
}
