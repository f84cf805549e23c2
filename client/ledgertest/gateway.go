package ledgertest

import (
	"context"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A gateway is the simulator as a client.Ledger.
type gateway struct{ *fabricsim.Gateway }

// Simulator is how this module's own tests reach behind the ledger.
func (g gateway) Simulator() *fabricsim.Gateway { return g.Gateway }

func (g gateway) Evaluate(ctx context.Context, call client.Call) ([]byte, error) {
	return g.Gateway.Evaluate(ctx, wire.Call(call))
}

func (g gateway) EvaluateEach(ctx context.Context, call client.Call) []client.Answer {
	return lists.Map(g.Gateway.EvaluateEach(ctx, wire.Call(call)), func(a wire.Answer) client.Answer { return client.Answer(a) })
}

func (g gateway) Endorse(ctx context.Context, call client.Call) (ledger.Checkpoint, error) {
	return g.Gateway.Endorse(ctx, wire.Call(call))
}

func (g gateway) Submit(ctx context.Context, call client.Call) ([]byte, error) {
	return g.Gateway.Submit(ctx, wire.Call(call))
}
