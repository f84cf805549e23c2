package fabric

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// maxDisputes is how often in a row a route may fail as honest ones do too, before the next is taken.
const maxDisputes = 3

// With more than manyOrganisations, a gateway takes long to work out every way to meet the policy.
const manyOrganisations = 8

// firstPatience is how long a small call waits for a peer that may have frozen, before it tries other endorsers. Each try doubles it.
const firstPatience = 4 * time.Second

// A route is a gateway with a choice of endorsers. A gateway can lie, and an honest one
// goes on choosing an endorser that lies, so the steps go through every such pair.
type route struct {
	step     detour
	disputes atomic.Int32
}

func (r *route) leave(step int) {
	r.disputes.Store(0)
	r.step.move(step, step+1)
}

func (r *route) dispute(step int) {
	if r.disputes.Add(1) >= maxDisputes {
		r.leave(step)
	}
}

// choice returns a step's gateway, as an offset from the preferred peer, and its endorsers.
func (n *network) choice(step int) (offset int, endorsers []string) {
	all, choices := slices.Sorted(maps.Keys(n.trust.Roots)), [][]string{nil} // first the gateway's own choice
	for at := 0; at < len(all) && len(all) > 2; at++ {
		choices = append(choices, slices.Concat(all[:at], all[at+1:]))
	}
	if len(all) > manyOrganisations { // so name a majority first, from the caller's own on
		own := max(0, slices.Index(all, n.signer.MspID()))
		choices = slices.Insert(choices, 0, slices.Concat(all, all)[own:][:len(all)/2+1])
	}
	if len(all) > 1 { // for a profile that trusts only some
		choices = append(choices, all)
	}
	return (step%len(choices) + step/len(choices)) % len(n.peers), choices[step%len(choices)]
}

// An endorsed transaction is ready to submit, through the gateway that prepared it.
type endorsed struct {
	*gateway.Transaction
	checkpoint ledger.Checkpoint
	gateway    *endpoint
	step       int
}

func (n *network) endorse(ctx context.Context, r *route, call client.Call) (e endorsed, err error) {
	offset, _ := n.choice(r.step.get())
	patience := endorseTimeout
	if size := len(call.Private) + len(strings.Join(call.Args, "")); size < 8<<10 && call.Function != "Link" && call.Function != "Sweep" {
		patience = firstPatience
	}
	err = n.failover(ctx, offset, func(peer *endpoint) error {
		step := r.step.get()
		_, endorsers := n.choice(step)
		if call.Endorser != "" {
			endorsers = []string{call.Endorser}
		}
		proposal, err := n.propose(peer, n.chaincode, call, endorsers...)
		if err != nil {
			return err
		}
		limited, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		e = endorsed{gateway: peer, step: step}
		if e.Transaction, err = proposal.EndorseWithContext(limited); err != nil && limited.Err() != nil && ctx.Err() == nil {
			err, patience = classify(err), min(2*patience, endorseTimeout)
			r.leave(step)
		} else if err != nil {
			err = n.judge(ctx, r, e, call, classify(err))
		} else if e.checkpoint, err = checkpointOf(proposal, e.Transaction); err != nil {
			r.leave(step)
		}
		if err != nil {
			return &Error{Endorse, peer.address, proposal.TransactionID(), err}
		}
		return nil
	})
	return e, err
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
	refusals := make([]error, len(n.peers))
	_, by, enough := majority(patience, n, 0, func(ctx context.Context, peer *endpoint) (bool, error) {
		_, err := n.evaluate(ctx, peer, n.chaincode, call)
		if ledger.CodeOf(err) == ledger.ErrUnavailable {
			return false, err
		}
		refusals[slices.Index(n.peers, peer)] = err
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
	if call.Function == wire.Agree {
		_, err = wire.Open(&e.checkpoint, n.trust, n.caller, wire.Call(call))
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
