package calls

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Source is whose word a read takes. Every read names one. What needs more than
// a choice of source, such as sealing a key or deleting a blob, takes an Agreed.
type Source struct {
	Caller   *Caller
	majority bool
}

// OnePeer is enough to show a list.
func (c *Caller) OnePeer() Source { return Source{c, false} }

// Majority has each answer signed by a majority of organisations.
func (c *Caller) Majority() Source { return Source{c, true} }

// IsMajority reports whether the source is Majority.
func (s Source) IsMajority() bool { return s.majority }

// LedgerID returns the ledger's identity, which every signature covers. Once a majority has signed any answer, it is theirs.
func (s Source) LedgerID(ctx context.Context) (ledger.Hash, error) {
	if id := s.Caller.agreedID.Load(); id != nil {
		return *id, nil
	}
	if id := s.Caller.id.Load(); id != nil && !s.majority {
		return *id, nil
	}
	info, err := Query(ctx, s, functions.GetLedger.Call())
	if err == nil {
		s.Caller.id.Store(&info.Ledger)
	}
	return info.Ledger, err
}

// Read returns the source's answer, or its refusal.
func Read[R any](ctx context.Context, from Source, query functions.Query[R]) (R, error) {
	if from.majority {
		agreed, err := Agree(ctx, from.Caller, query)
		return agreed.Value(), err
	}
	return query.Decode(from.Caller.Ledger.Evaluate(ctx, query.Invocation))
}

// Query is Read, but it takes no refusal on one peer's word.
func Query[R any](ctx context.Context, from Source, query functions.Query[R]) (R, error) {
	return WithSecondOpinion(ctx, from, func(ctx context.Context, from Source) (R, error) { return Read(ctx, from, query) })
}

// secondOpinion bounds the wait for a majority, where one peer has already answered.
const secondOpinion = 5 * time.Second

// WithSecondOpinion runs read. If that fails on one peer's word as a lie could make it, a majority decides, if there is one.
func WithSecondOpinion[T any](ctx context.Context, from Source, read func(context.Context, Source) (T, error)) (T, error) {
	value, err := read(ctx, from)
	if err == nil || from.majority || ctx.Err() != nil || ledger.CodeOf(err) == ledger.ErrUnavailable {
		return value, err
	}
	ctx, cancel := context.WithTimeout(ctx, secondOpinion)
	defer cancel()
	agreed, errAgreed := read(ctx, from.Caller.Majority())
	if errors.As(errAgreed, new(unanswered)) {
		return value, err
	}
	return agreed, errAgreed
}

// QueryList asks about items in pages, and requires one answer for each.
func QueryList[In, Out any](ctx context.Context, from Source, items []In, pageSize int, ask func([]In) functions.Query[[]Out]) ([]Out, error) {
	all := make([]Out, 0, len(items))
	for page := range slices.Chunk(items, pageSize) {
		answers, err := WithSecondOpinion(ctx, from, func(ctx context.Context, from Source) ([]Out, error) {
			answers, err := Read(ctx, from, ask(page))
			if err == nil && len(answers) != len(page) {
				err = ledger.ErrIntegrity.Errorf("the peer gave %d answers to %d questions", len(answers), len(page))
			}
			return answers, err
		})
		if err != nil {
			return nil, err
		}
		all = append(all, answers...)
	}
	return all, nil
}

// QueryPages returns a whole list, of which a function gives the page after an item's key.
func QueryPages[T any](ctx context.Context, from Source, pageSize int, ask func(after string) functions.Query[[]T], keyOf func(T) string) (all []T, err error) {
	seen := map[string]bool{}
	for after := ""; !seen[after]; after = keyOf(all[len(all)-1]) {
		seen[after] = true
		page, err := Query(ctx, from, ask(after))
		all = append(all, page...)
		if err != nil || len(page) < pageSize {
			return all, err
		}
	}
	return nil, ledger.ErrIntegrity.Errorf("the peer's list goes round in a circle")
}

// A Reply is what one peer said.
type Reply[R any] struct {
	Peer   string
	Result R
	Err    error
}

// AskEach asks every peer that the caller knows.
func AskEach[R any](ctx context.Context, c *Caller, query functions.Query[R]) []Reply[R] {
	return lists.Map(c.Ledger.EvaluateEach(ctx, query.Invocation), func(answer wire.Answer) Reply[R] {
		result, err := query.Decode(answer.Result, answer.Err)
		return Reply[R]{answer.Peer, result, err}
	})
}
