package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type relayedLedger struct{ *Relay }

func (l relayedLedger) call(ctx context.Context, verb string, call client.Call) ([]byte, error) {
	return l.fetch(ctx, http.MethodPost, verb, wire.Encode(wire.Call(call)))
}

func (l relayedLedger) Evaluate(ctx context.Context, call client.Call) ([]byte, error) {
	return l.call(ctx, "evaluate", call)
}

// EvaluateEach has one answer, since all of a relay's would be its own word.
func (l relayedLedger) EvaluateEach(ctx context.Context, call client.Call) []client.Answer {
	result, err := l.Evaluate(ctx, call)
	return []client.Answer{{Peer: l.address, Result: result, Err: err}}
}

// Endorse takes no unsigned word about the ledger, since a true refusal of a query is signed like any answer.
func (l relayedLedger) Endorse(ctx context.Context, call client.Call) (ledger.Checkpoint, error) {
	endorsed, err := decode[ledger.Checkpoint](l.call(ctx, "endorse", call))
	if err != nil && !slices.Contains([]ledger.Code{ledger.ErrUnavailable, ledger.ErrConflict, ledger.ErrForbidden, ledger.ErrLimit, ledger.ErrInvalid}, ledger.CodeOf(err)) {
		err = ledger.ErrIntegrity.Errorf("the relay's answer has no endorsement: %s", err.Error())
	}
	return endorsed, err
}

func (l relayedLedger) Submit(ctx context.Context, call client.Call) ([]byte, error) {
	result, err := l.call(ctx, "submit", call)
	if errors.Is(err, errSilent) {
		err = ledger.ErrUnknownOutcome.Errorf("the transaction may or may not have committed: %s", err.Error())
	}
	return result, err
}

// Epochs follows nothing, so an agent looks on its own schedule.
func (relayedLedger) Epochs(ctx context.Context, _ uint64, _ func(uint64)) error {
	<-ctx.Done()
	return ctx.Err()
}

func (l relayedLedger) Writes(ctx context.Context, from uint64) (wire.Writes, error) {
	return decode[wire.Writes](l.fetch(ctx, http.MethodGet, fmt.Sprint("writes/", from), nil))
}

func decode[T any](raw []byte, failure error) (value T, err error) {
	if failure != nil {
		return value, failure
	}
	if err := json.Unmarshal(raw, &value); err != nil {
		return value, ledger.ErrIntegrity.Errorf("the relay's answer is malformed: %w", err)
	}
	return value, nil
}
