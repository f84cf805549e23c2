package fabricsim

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Gateway is one identity's way into a Network. Its methods are those of client.Ledger.
type Gateway struct {
	*Network
	// Ordering, if set, runs between a transaction's endorsement and its commit. An error drops the transaction.
	Ordering func(call wire.Invocation) error
	// Skew is how far the caller's clock is ahead.
	Skew time.Duration

	creator []byte
	member  bool
}

// Gateway connects as an identity.
func (n *Network) Gateway(as Identity) *Gateway {
	return &Gateway{Network: n, creator: serialize(as), member: slices.Contains(n.members, as.Organisation)}
}

func (g *Gateway) simulate(ctx context.Context, call wire.Invocation) (*stub, *peer.Response, error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	g.mu.RLock()
	defer g.mu.RUnlock()
	s := &stub{
		height: len(g.blocks),
		id:     fmt.Sprintf("%x", sha256.Sum256([]byte(rand.Text()))), time: timestamppb.New(time.Now().Add(g.Skew)), creator: g.creator, member: g.member,
		args: [][]byte{[]byte(call.Function)}, transient: map[string][]byte{wire.Private: slices.Clone(call.Private)},
		public: newAccess(g.public), private: newAccess(g.private), purged: map[string]bool{},
	}
	for _, arg := range call.Args {
		s.args = append(s.args, []byte(arg))
	}
	response := g.chaincode.Invoke(s)
	if response.GetStatus() != shim.OK {
		return nil, nil, ledger.ParseError(response.GetMessage())
	}
	return s, response, nil
}

// Evaluate runs a call, and changes nothing.
func (g *Gateway) Evaluate(ctx context.Context, call wire.Invocation) ([]byte, error) {
	_, response, err := g.simulate(ctx, call)
	return response.GetPayload(), err
}

// EvaluateEach asks every peer. They share one state, so they agree.
func (g *Gateway) EvaluateEach(ctx context.Context, call wire.Invocation) (answers []wire.Answer) {
	result, err := g.Evaluate(ctx, call)
	for _, member := range g.members {
		answers = append(answers, wire.Answer{Peer: member, Result: result, Err: err})
	}
	return answers
}

// Endorse has the smallest majority sign a result.
func (g *Gateway) Endorse(ctx context.Context, call wire.Invocation) (checkpoint ledger.Checkpoint, err error) {
	_, response, err := g.simulate(ctx, call)
	if err != nil {
		return checkpoint, err
	}
	action := must(proto.Marshal(&peer.ChaincodeAction{Response: response, ChaincodeId: &peer.ChaincodeID{Name: Chaincode}}))
	checkpoint.Response = must(proto.Marshal(&peer.ProposalResponsePayload{Extension: action}))
	endorsers := g.members[:len(g.members)/2+1]
	if call.Endorser != "" {
		endorsers = []string{call.Endorser}
	}
	for _, member := range endorsers {
		endorser := g.Issue(member, "peer0", "peer")
		signature := endorser.sign(slices.Concat(checkpoint.Response, serialize(endorser)))
		checkpoint.Endorsements = append(checkpoint.Endorsements, ledger.Endorsement{Endorser: serialize(endorser), Signature: signature})
	}
	return checkpoint, nil
}

// Submit endorses, orders and commits a call.
func (g *Gateway) Submit(ctx context.Context, call wire.Invocation) ([]byte, error) {
	held, err := g.Hold(ctx, call)
	if err == nil && g.Ordering != nil {
		err = g.Ordering(call)
	}
	if err == nil {
		err = g.Commit(held)
	}
	if err != nil {
		return nil, err
	}
	return held.result, nil
}

// A Held is an endorsed transaction that nobody has submitted yet.
type Held struct {
	stub   *stub
	result []byte
}

// Hold has a call endorsed.
func (g *Gateway) Hold(ctx context.Context, call wire.Invocation) (Held, error) {
	s, response, err := g.simulate(ctx, call)
	return Held{s, response.GetPayload()}, err
}

// Commit submits a held transaction.
func (n *Network) Commit(held Held) error { return n.commit(held.stub, held.result) }

// TickAges implements wire.TickCounter.
func (g *Gateway) TickAges(ctx context.Context) []wire.TickAge {
	var tick wire.Tick
	raw, err := g.Evaluate(ctx, functions.GetTick.Call().Invocation)
	if err != nil || json.Unmarshal(raw, &tick) != nil {
		return nil
	}
	return []wire.TickAge{{Serial: tick.Serial, Blocks: g.blocksSince(tick.Transaction)}}
}

// Epochs follows the commits of epochs.
func (g *Gateway) Epochs(ctx context.Context, fromBlock uint64, handle func(block uint64)) error {
	return g.follow(ctx, wire.EpochEvent, fromBlock, handle)
}

// Claims follows claims from now on.
func (g *Gateway) Claims(ctx context.Context, handle func(block uint64)) error {
	return g.follow(ctx, wire.ClaimEvent, 0, handle)
}

func (g *Gateway) follow(ctx context.Context, event string, next uint64, handle func(block uint64)) error {
	for {
		g.mu.RLock()
		events, height, grown := g.events[event], uint64(len(g.blocks)), g.grown
		g.mu.RUnlock()
		for _, block := range events {
			if next > 0 && block >= next {
				handle(block)
			}
		}
		next = max(next, height+1)
		select {
		case <-grown:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
