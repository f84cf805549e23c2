// Package contract holds the rules of a maskledger: who may do what, and what
// must be proved first. Each exported method of the contract is a chaincode
// function; docs/chaincode.md lists them with their arguments and roles.
//
// Arguments and results are JSON, except pages of points, which are raw bytes.
// Private input arrives as transient data, because arguments land in the block.
package contract

import (
	"fmt"
	"strings"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-contract-api-go/v2/contractapi"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/version"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type rules struct {
	contractapi.Contract
	chaincode shim.Chaincode // itself, for Agree
	beats     beats
}

// New returns the chaincode.
func New() (shim.Chaincode, error) {
	r := &rules{beats: beats{latest: map[ledger.Hash]map[string]wire.Beat{}}}
	r.Name, r.Info.Title, r.Info.Version = "maskledger", "maskledger", version.String()
	r.TransactionContextHandler = new(transaction)
	r.BeforeTransaction = (*transaction).begin
	r.AfterTransaction = (*transaction).end
	chaincode, err := contractapi.NewChaincode(r)
	if err != nil {
		return nil, err
	}
	chaincode.TransactionSerializer = new(plainSerializer)
	r.chaincode = chaincode
	return guarded{chaincode}, nil
}

// GetEvaluateTransactions marks the queries in the contract's metadata.
func (*rules) GetEvaluateTransactions() []string {
	return []string{
		"GetLedger", "GetStatus", "GetKeepers", "GetPool", "GetPools", "GetEpochs", "GetShards", "GetKeyPages",
		"GetKeys", "GetRecord", "GetInline", "FindRecords", "GetRecordIDs", "Lookup", "BlobsInUse", "GetUnlinked", "GetHead", "GetBlock",
		"GetBlocks", "GetProvider", "GetProviders", "GetViews", "GetHistory", "GetGrant", "GetInbox",
		"VerifyControlShards", "Checkpoint", "GetPoolAlone", "GetOutcomes", "GetBasis", wire.Agree,
		"GetStewards", "GetTeam", "GetTeams", "GetMemberships", "GetInboxOf", "GetGrants", "GetClaims", "GetTask", "GetAnswers", "Beat", "GetBeats",
		"GetTick", "GetMissing", "GetMissingShards",
	}
}

// guarded refuses oversized input before the contract API parses it, and keeps
// a bug in one transaction from ending a server that all peers may share.
type guarded struct{ shim.Chaincode }

func (g guarded) Invoke(stub shim.ChaincodeStubInterface) (response *peer.Response) {
	defer func() {
		if cause := recover(); cause != nil {
			summary, _, _ := strings.Cut(fmt.Sprint(cause), "\n") // a stack trace may follow
			response = shim.Error("internal error: " + summary)
		}
	}()
	size := 0
	for _, argument := range stub.GetArgs() {
		size += len(argument)
	}
	if size > wire.MaxArgument {
		return shim.Error(ledger.FormatError(ledger.ErrLimit.Errorf("arguments are at most %d bytes, not %d", wire.MaxArgument, size)))
	}
	return g.Chaincode.Invoke(stub)
}

// Setup gives the ledger its identity. An admin calls it, once.
func (*rules) Setup(tx *transaction) (string, error) {
	if err := tx.requireAdmin(); err != nil {
		return refuse(err)
	}
	if tx.info != nil {
		return refuse(ledger.ErrExists.Errorf("the ledger is already set up"))
	}
	channel := tx.stub.GetChannelID()
	info := wire.Info{
		Ledger:  codec.New("ledger", [32]byte{}).String(channel).String(tx.stub.GetTxID()).Hash(),
		Channel: channel, Format: ledger.Format, Created: tx.now,
	}
	tx.public.put(infoKey, encode(info))
	return reply(info, nil)
}

// GetLedger returns the ledger's identity.
func (*rules) GetLedger(tx *transaction) (string, error) { return reply(tx.info, nil) }

// GetStatus returns the chaincode's version, and whether the caller is in the
// collection. It works before Setup. Peers may differ, so only evaluate it.
func (*rules) GetStatus(tx *transaction) (string, error) {
	err := tx.requireMember()
	if err != nil && ledger.CodeOf(err) != ledger.ErrForbidden {
		return refuse(err)
	}
	return reply(wire.Status{Version: version.String(), Format: ledger.Format, Member: err == nil}, nil)
}
