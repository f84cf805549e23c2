package fabricsim

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/must"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Gateway is a client.Ledger on a Network.
type Gateway struct {
	*Network
	// Ordering, if set, runs between a transaction's endorsement and its commit. An error drops the transaction.
	Ordering func(call client.Call) error

	creator []byte
	member  bool
}

// Gateway connects as an identity.
func (n *Network) Gateway(as client.Credentials) *Gateway {
	return &Gateway{Network: n, creator: serialize(as), member: slices.Contains(n.members, as.Organisation)}
}

func (g *Gateway) simulate(ctx context.Context, call client.Call) (*stub, *peer.Response, error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	g.mu.RLock()
	defer g.mu.RUnlock()
	s := &stub{
		id: fmt.Sprintf("%x", sha256.Sum256([]byte(rand.Text()))), time: timestamppb.Now(), creator: g.creator, member: g.member,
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

// Evaluate implements client.Ledger.
func (g *Gateway) Evaluate(ctx context.Context, call client.Call) ([]byte, error) {
	_, response, err := g.simulate(ctx, call)
	return response.GetPayload(), err
}

// EvaluateEach implements client.Ledger. The peers share one state, so they agree.
func (g *Gateway) EvaluateEach(ctx context.Context, call client.Call) (answers []client.Answer) {
	result, err := g.Evaluate(ctx, call)
	for _, member := range g.members {
		answers = append(answers, client.Answer{Peer: member, Result: result, Err: err})
	}
	return answers
}

// Endorse implements client.Ledger, with the smallest majority.
func (g *Gateway) Endorse(ctx context.Context, call client.Call) (checkpoint ledger.Checkpoint, err error) {
	_, response, err := g.simulate(ctx, call)
	if err != nil {
		return checkpoint, err
	}
	action := must.Get(proto.Marshal(&peer.ChaincodeAction{Response: response, ChaincodeId: &peer.ChaincodeID{Name: Chaincode}}))
	checkpoint.Response = must.Get(proto.Marshal(&peer.ProposalResponsePayload{Extension: action}))
	for _, member := range g.members[:len(g.members)/2+1] {
		endorser := g.Issue(member, "peer0", "peer")
		signed := must.Get(endorser.Attest(slices.Concat(checkpoint.Response, serialize(endorser))))
		checkpoint.Endorsements = append(checkpoint.Endorsements, ledger.Endorsement{Endorser: serialize(endorser), Signature: signed.Signature})
	}
	return checkpoint, nil
}

// Submit implements client.Ledger.
func (g *Gateway) Submit(ctx context.Context, call client.Call) ([]byte, error) {
	s, response, err := g.simulate(ctx, call)
	if err == nil && g.Ordering != nil {
		err = g.Ordering(call)
	}
	if err == nil {
		err = g.commit(s, response.GetPayload())
	}
	if err != nil {
		return nil, err
	}
	return response.GetPayload(), nil
}

// Epochs implements client.Ledger.
func (g *Gateway) Epochs(ctx context.Context, next uint64, handle func(block uint64)) error {
	for {
		g.mu.RLock()
		events, height, grown := g.events, uint64(len(g.blocks)), g.grown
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
