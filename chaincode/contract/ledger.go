package contract

import (
	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/version"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// setUp gives the ledger its identity. An admin calls it, once.
func setUp(tx *state.Tx) (wire.Info, error) {
	if err := tx.RequireAdmin(); err != nil {
		return wire.Info{}, err
	}
	if tx.Info != nil {
		return wire.Info{}, ledger.ErrExists.Errorf("the ledger is already set up")
	}
	channel := tx.Stub.GetChannelID()
	info := wire.Info{
		Ledger:  codec.New("ledger", [32]byte{}).String(channel).String(tx.Stub.GetTxID()).Hash(),
		Channel: channel, Format: ledger.Format, Created: tx.Now,
	}
	tx.Public.Put(layout.InfoKey, wire.Encode(info))
	return info, nil
}

func getLedger(tx *state.Tx) (wire.Info, error) { return *tx.Info, nil }

// getStatus returns the chaincode's version, and whether the caller is in the collection. Peers may differ, so only evaluate it.
func getStatus(tx *state.Tx) (wire.Status, error) {
	err := tx.RequireMember()
	if err != nil && ledger.CodeOf(err) != ledger.ErrForbidden {
		return wire.Status{}, err
	}
	return wire.Status{Version: version.String(), Format: ledger.Format, Member: err == nil}, nil
}
