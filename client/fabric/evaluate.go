package fabric

import (
	"context"
	"sync"
	"time"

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
		result, err = n.evaluate(ctx, peer, n.chaincode, call)
		return err
	})
	return result, err
}

func (n *network) EvaluateEach(ctx context.Context, call client.Call) []client.Answer {
	// A frozen peer must not hold up the others for long.
	patience, cancel := context.WithTimeout(ctx, evaluateTimeout/3)
	defer cancel()
	answers := make([]client.Answer, len(n.peers))
	n.each(func(i int, peer *endpoint) {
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
		at := n.preferred.get()
		answers[at].Result, answers[at].Err = result, err
	}
	return answers
}

func (n *network) each(visit func(i int, peer *endpoint)) {
	var running sync.WaitGroup
	for i, peer := range n.peers {
		running.Go(func() { visit(i, peer) })
	}
	running.Wait()
}

func (n *network) Epochs(ctx context.Context, fromBlock uint64, handle func(block uint64)) error {
	return n.follow(ctx, wire.EpochEvent, fromBlock, handle)
}

// Claims spares a steward its wait for the next look.
func (n *network) Claims(ctx context.Context, handle func(block uint64)) error {
	return n.follow(ctx, wire.ClaimEvent, 0, handle)
}

func (n *network) follow(ctx context.Context, name string, fromBlock uint64, handle func(block uint64)) error {
	// A dead connection can look like a quiet one, so no stream lives for ever.
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()
	var options []gateway.ChaincodeEventsOption
	if fromBlock > 0 {
		options = append(options, gateway.WithStartBlock(fromBlock))
	}
	var events <-chan *gateway.ChaincodeEvent
	err := n.failover(ctx, 0, func(peer *endpoint) (err error) {
		if events, err = peer.gateway.GetNetwork(n.channel).ChaincodeEvents(ctx, n.chaincode, options...); err != nil {
			return classify(err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for event := range events {
		if event.EventName == name {
			handle(event.BlockNumber)
		}
	}
	return ledger.ErrUnavailable.Errorf("the peer closed the stream of events")
}
