package fabric

import (
	"context"
	"sync"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (n *network) propose(peer *endpoint, chaincode string, call client.Call, endorsers ...string) (*gateway.Proposal, error) {
	if err := n.signer.refresh(); err != nil {
		return nil, err
	}
	options := []gateway.ProposalOption{gateway.WithArguments(call.Args...)}
	if len(endorsers) > 0 {
		options = append(options, gateway.WithEndorsingOrganizations(endorsers...))
	}
	if call.Private != nil {
		options = append(options, gateway.WithTransient(map[string][]byte{wire.Private: call.Private}))
	}
	return peer.gateway.GetNetwork(n.channel).GetContract(chaincode).NewProposal(call.Function, options...)
}

// evaluate goes to the peer's own endorser. Its gateway would pass the call on
// to whichever peer it thinks is ahead, and then no two answers could be told apart.
func (n *network) evaluate(ctx context.Context, peer *endpoint, chaincode string, call client.Call) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, evaluateTimeout)
	defer cancel()
	proposal, err := n.propose(peer, chaincode, call)
	if err != nil {
		return nil, err
	}
	signed, err := unsigned(proposal)
	if err != nil {
		return nil, err
	}
	result, err := peer.process(ctx, signed)
	if err != nil {
		return nil, &Error{Evaluate, peer.address, proposal.TransactionID(), classify(err)}
	}
	return result, nil
}

func (n *network) Evaluate(ctx context.Context, call client.Call) (result []byte, err error) {
	err = n.failover(ctx, 0, func(peer *endpoint) (err error) {
		if call.Endorser != "" {
			result, err = n.evaluateAt(ctx, peer, call)
		} else {
			result, err = n.evaluate(ctx, peer, n.chaincode, call)
		}
		return err
	})
	return result, err
}

// evaluateAt has a gateway ask a peer of the call's one endorser, which the profile need not list.
func (n *network) evaluateAt(ctx context.Context, peer *endpoint, call client.Call) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, evaluateTimeout)
	defer cancel()
	proposal, err := n.propose(peer, n.chaincode, call, call.Endorser)
	if err != nil {
		return nil, err
	}
	result, err := proposal.EvaluateWithContext(ctx)
	if err != nil {
		return nil, &Error{Evaluate, peer.address, proposal.TransactionID(), classify(err)}
	}
	return result, nil
}

func (n *network) EvaluateEach(ctx context.Context, call client.Call) []client.Answer {
	// A frozen peer must not hold up the others for long.
	patience, cancel := context.WithTimeout(ctx, evaluateTimeout/3)
	defer cancel()
	peers := n.settledPeers(ctx)
	answers := make([]client.Answer, len(peers))
	each(peers, func(i int, peer *endpoint) {
		result, err := n.evaluate(patience, peer, n.chaincode, call)
		answers[i] = client.Answer{Peer: peer.address, Result: result, Err: err}
	})
	for _, answer := range answers {
		if ledger.CodeOf(answer.Err) != ledger.ErrUnavailable {
			return answers
		}
	}
	// Give a network that is restarting the same time that Evaluate would.
	if result, err := n.Evaluate(ctx, call); ledger.CodeOf(err) != ledger.ErrUnavailable {
		at := n.preferred.get() % len(answers)
		answers[at].Result, answers[at].Err = result, err
	}
	return answers
}

func each(peers []*endpoint, visit func(i int, peer *endpoint)) {
	var running sync.WaitGroup
	for i, peer := range peers {
		running.Go(func() { visit(i, peer) })
	}
	running.Wait()
}
