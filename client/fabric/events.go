package fabric

import (
	"context"
	"slices"
	"time"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"
	peerpb "github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (n *network) Epochs(ctx context.Context, fromBlock uint64, handle func(block uint64)) error {
	return n.follow(ctx, wire.EpochEvent, fromBlock, handle)
}

// Claims spares a steward its wait for the next look.
func (n *network) Claims(ctx context.Context, handle func(block uint64)) error {
	return n.follow(ctx, wire.ClaimEvent, 0, handle)
}

// follow reads filtered blocks from the deliver service. The gateway's own stream of events would count
// against its limit of 500 calls, and so many agents would then stop every write through that peer.
func (n *network) follow(ctx context.Context, name string, fromBlock uint64, handle func(block uint64)) error {
	// A dead connection can look like a quiet one, so no stream lives for ever.
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()
	var options []gateway.BlockEventsOption
	if fromBlock > 0 {
		options = append(options, gateway.WithStartBlock(fromBlock))
	}
	var blocks <-chan *peerpb.FilteredBlock
	err := n.failover(ctx, 0, func(peer *endpoint) (err error) {
		blocks, err = peer.gateway.GetNetwork(n.channel).FilteredBlockEvents(ctx, options...)
		if err != nil {
			return classify(err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	for block := range blocks {
		for _, transaction := range block.GetFilteredTransactions() {
			if n.emitted(transaction, name) {
				handle(block.GetNumber())
			}
		}
	}
	return ledger.ErrUnavailable.Errorf("the peer closed the stream of events")
}

func (n *network) emitted(transaction *peerpb.FilteredTransaction, name string) bool {
	if transaction.GetTxValidationCode() != peerpb.TxValidationCode_VALID {
		return false
	}
	return slices.ContainsFunc(transaction.GetTransactionActions().GetChaincodeActions(), func(action *peerpb.FilteredChaincodeAction) bool {
		event := action.GetChaincodeEvent()
		return event.GetChaincodeId() == n.chaincode && event.GetEventName() == name
	})
}
