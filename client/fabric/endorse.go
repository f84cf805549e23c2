package fabric

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// firstPatience is how long a small call waits for a peer that may have frozen, before it tries other endorsers. Each try doubles it.
const firstPatience = 4 * time.Second

// An endorsed transaction is ready to submit, through the gateway that prepared it.
type endorsed struct {
	*gateway.Transaction
	checkpoint ledger.Checkpoint
	gateway    *endpoint
	step       int
}

// An attempt is the outcome of asking one route.
type attempt struct {
	endorsed
	transaction string
	err         error
	stalled     bool // it gave no answer in time
	spoilt      bool // it answered with another transaction
}

// patienceFor is short where the endorsers have little to do.
func patienceFor(call client.Call) time.Duration {
	size := len(call.Private) + len(strings.Join(call.Args, ""))
	function, _ := functions.Named(call.Function)
	if function.Is(functions.Quick) || (size < 8<<10 && !function.Is(functions.Slow)) {
		return firstPatience
	}
	return endorseTimeout
}

func (n *network) endorse(ctx context.Context, r *route, call client.Call) (endorsed, error) {
	var last attempt
	offset, _ := n.choice(r.step.get())
	patience := patienceFor(call)
	err := n.failover(ctx, offset, func(peer *endpoint) error {
		last = n.tryRoute(ctx, peer, r.step.get(), call, patience)
		if last.stalled && patience < endorseTimeout {
			patience = min(2*patience, endorseTimeout)
			last = n.raceRoutes(ctx, r, last, call, patience)
		}
		switch {
		case last.err == nil:
			return nil
		case last.transaction == "": // it was never sent
			return last.err
		case last.stalled, last.spoilt:
			r.leave(last.step)
		default:
			last.err = n.judge(ctx, r, last.endorsed, call, last.err)
		}
		return &Error{Endorse, last.gateway.address, last.transaction, last.err}
	})
	return last.endorsed, err
}

func (n *network) tryRoute(ctx context.Context, peer *endpoint, step int, call client.Call, patience time.Duration) attempt {
	result := attempt{endorsed: endorsed{gateway: peer, step: step}}
	_, endorsers := n.choice(step)
	if call.Endorser != "" {
		endorsers = []string{call.Endorser}
	}
	proposal, err := n.propose(peer, n.chaincode, call, endorsers...)
	if err != nil {
		result.err = err
		return result
	}
	result.transaction = proposal.TransactionID()
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	result.Transaction, err = proposal.EndorseWithContext(limited)
	if err != nil {
		// The gateway has the same deadline, and may be the first to say that it has passed.
		deadline, _ := limited.Deadline()
		result.err, result.stalled = classify(err), ctx.Err() == nil && time.Until(deadline) < 100*time.Millisecond
		return result
	}
	result.checkpoint, result.err = checkpointOf(proposal, result.Transaction)
	result.spoilt = result.err != nil
	return result
}

// judge holds a failed endorsement against its route, unless most peers refuse the call too.
func (n *network) judge(ctx context.Context, r *route, e endorsed, call client.Call, failure error) error {
	switch code := ledger.CodeOf(failure); {
	case ctx.Err() != nil:
		return failure
	case code == ledger.ErrUnavailable && e.step > 0: // one of the named endorsers may be down
		r.leave(e.step)
		return failure
	case code == ledger.ErrUnavailable && !e.gateway.connected():
		return failure
	case code == ledger.ErrUnavailable, errors.Is(failure, errDiffer):
		r.dispute(e.step)
		return failure
	}
	patience, cancel := context.WithTimeout(ctx, evaluateTimeout/3)
	defer cancel()
	peers := n.peers()
	refusals := make([]error, len(peers))
	_, by, enough := majority(patience, peers, 0, func(ctx context.Context, peer *endpoint) (bool, error) {
		_, err := n.evaluate(ctx, peer, n.chaincode, call)
		if ledger.CodeOf(err) == ledger.ErrUnavailable {
			return false, err
		}
		refusals[slices.Index(peers, peer)] = err
		return ledger.CodeOf(err) == ledger.CodeOf(failure), nil
	})
	if enough && ledger.CodeOf(refusals[by[0]]) == ledger.CodeOf(failure) {
		return failure
	}
	// An endorser lags, and refuses for reasons that are no longer true, or someone lies.
	r.dispute(e.step)
	return ledger.ErrConflict.Errorf("the endorsers disagree: one says %s", failure.Error())
}

// Endorse leaves a route whose signatures do not hold, and leaves it to the caller to refuse them.
func (n *network) Endorse(ctx context.Context, call client.Call) (ledger.Checkpoint, error) {
	e, err := n.endorse(ctx, &n.queries, call)
	if err != nil {
		return ledger.Checkpoint{}, err
	}
	if call.Function == functions.Agree.Name {
		_, err = wire.Open(&e.checkpoint, n.trust, n.caller, call)
	} else {
		_, err = e.checkpoint.Signers(n.trust, time.Now())
	}
	if err != nil {
		n.queries.leave(e.step)
	} else {
		n.queries.disputes.Store(0)
	}
	return e.checkpoint, nil
}
