package fabric

import (
	"context"
	"errors"
	"fmt"

	gateway "github.com/hyperledger/fabric-gateway/pkg/client"
	"github.com/hyperledger/fabric-gateway/pkg/identity"
	"github.com/hyperledger/fabric-protos-go-apiv2/common"
	gatewaypb "github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"github.com/hyperledger/fabric-protos-go-apiv2/ledger/rwset"
	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	peerpb "github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// The few places where the gateway's API stops short, and Fabric's messages are handled directly.

func unsigned(proposal *gateway.Proposal) ([]byte, error) {
	raw, err := proposal.Bytes()
	var proposed gatewaypb.ProposedTransaction
	if err == nil {
		err = proto.Unmarshal(raw, &proposed)
	}
	return proposed.GetProposal().GetProposalBytes(), err
}

// process signs a proposal and has this very peer run it.
func (e *endpoint) process(ctx context.Context, proposal []byte) ([]byte, error) {
	signature, err := e.sign(proposal)
	if err != nil {
		return nil, err
	}
	answer, err := peerpb.NewEndorserClient(roomy{e.conn}).ProcessProposal(ctx, &peerpb.SignedProposal{ProposalBytes: proposal, Signature: signature})
	if err != nil {
		return nil, err
	}
	if response := answer.GetResponse(); response.GetStatus() != int32(common.Status_SUCCESS) {
		return nil, fmt.Errorf("chaincode response %d, %s", response.GetStatus(), response.GetMessage())
	}
	return answer.GetResponse().GetPayload(), nil
}

// checkpointOf takes the endorsed response out of a transaction that is ready to submit.
// The gateway wrote that, and could have put another of the caller's in its place.
func checkpointOf(proposal *gateway.Proposal, transaction *gateway.Transaction) (checkpoint ledger.Checkpoint, err error) {
	var (
		asked    peerpb.Proposal
		header   common.Header
		prepared gatewaypb.PreparedTransaction
		payload  common.Payload
		body     peerpb.Transaction
		action   peerpb.ChaincodeActionPayload
	)
	sent, errSent := unsigned(proposal)
	raw, err := transaction.Bytes()
	err = errors.Join(err, errSent, proto.Unmarshal(sent, &asked), proto.Unmarshal(asked.GetHeader(), &header),
		proto.Unmarshal(raw, &prepared), proto.Unmarshal(prepared.GetEnvelope().GetPayload(), &payload), proto.Unmarshal(payload.GetData(), &body))
	if err != nil || !proto.Equal(&header, payload.GetHeader()) || len(body.GetActions()) != 1 || proto.Unmarshal(body.GetActions()[0].GetPayload(), &action) != nil {
		return checkpoint, ledger.ErrUnavailable.Errorf("the gateway returned another transaction than was proposed")
	}
	checkpoint.Response = action.GetAction().GetProposalResponsePayload()
	for _, e := range action.GetAction().GetEndorsements() {
		checkpoint.Endorsements = append(checkpoint.Endorsements, ledger.Endorsement{Endorser: e.GetEndorser(), Signature: e.GetSignature()})
	}
	return checkpoint, nil
}

// commitStatus waits for a peer's verdict on a transaction, whichever peer it was sent through.
func (e *endpoint) commitStatus(ctx context.Context, channel, transactionID string) (peerpb.TxValidationCode, error) {
	creator, errCreator := serialised(e.gateway.Identity())
	request, errRequest := proto.Marshal(&gatewaypb.CommitStatusRequest{ChannelId: channel, TransactionId: transactionID, Identity: creator})
	signature, errSignature := e.sign(request)
	if err := errors.Join(errCreator, errRequest, errSignature); err != nil {
		return 0, err
	}
	response, err := gatewaypb.NewGatewayClient(roomy{e.conn}).CommitStatus(ctx, &gatewaypb.SignedCommitStatusRequest{Request: request, Signature: signature})
	return response.GetResult(), err
}

func serialised(id identity.Identity) ([]byte, error) {
	return proto.Marshal(&msp.SerializedIdentity{Mspid: id.MspID(), IdBytes: id.Credentials()})
}

// resultsOf returns what a transaction read and wrote, or nothing for an envelope that is no chaincode's transaction.
func resultsOf(raw []byte) *rwset.TxReadWriteSet {
	var (
		envelope common.Envelope
		payload  common.Payload
		body     peerpb.Transaction
		action   peerpb.ChaincodeActionPayload
		response peerpb.ProposalResponsePayload
		outcome  peerpb.ChaincodeAction
		results  rwset.TxReadWriteSet
	)
	err := errors.Join(proto.Unmarshal(raw, &envelope), proto.Unmarshal(envelope.GetPayload(), &payload), proto.Unmarshal(payload.GetData(), &body))
	if err != nil || len(body.GetActions()) != 1 {
		return nil
	}
	err = errors.Join(proto.Unmarshal(body.GetActions()[0].GetPayload(), &action), proto.Unmarshal(action.GetAction().GetProposalResponsePayload(), &response),
		proto.Unmarshal(response.GetExtension(), &outcome), proto.Unmarshal(outcome.GetResults(), &results))
	if err != nil {
		return nil
	}
	return &results
}
