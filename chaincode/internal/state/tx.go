// Package state is one call of the chaincode: who calls, when, and its view of the world state and the private
// collection. It also holds what every call obeys: the tick, the right of way, and the pools' present settings.
package state

import (
	"crypto/x509"
	"errors"
	"time"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Tx is one call of a chaincode function, be it a query or a transaction.
type Tx struct {
	Stub            shim.ChaincodeStubInterface
	Public, Private *Store
	Info            *wire.Info // nil until Setup
	Now             time.Time  // the caller's word; see clock.go

	Caller      ledger.Identity
	Admin       bool
	certificate *x509.Certificate

	pools map[string]*ledger.Pool // so that all who change a pool change one
}

// Begin identifies the caller, and reads the ledger's identity.
func Begin(stub shim.ChaincodeStubInterface) (*Tx, error) {
	tx := &Tx{Stub: stub, Public: newStore(stub, ""), Private: newStore(stub, wire.Collection), pools: map[string]*ledger.Pool{}}
	stub.StartWriteBatch()
	timestamp, err := stub.GetTxTimestamp()
	if err != nil {
		return nil, err
	}
	tx.Now = timestamp.AsTime().Truncate(time.Millisecond)
	if err := tx.identifyCaller(); err != nil {
		return nil, err
	}
	if tx.Info, err = Load[wire.Info](tx.Public, layout.InfoKey); err != nil {
		return nil, err
	}
	if tx.Info != nil && tx.Info.Format > ledger.Format {
		return nil, ledger.ErrInvalid.Errorf("the ledger has format %d, which is newer than this chaincode", tx.Info.Format)
	}
	return tx, nil
}

// End hands Fabric the writes of a function that has succeeded.
func (tx *Tx) End() error {
	if err := tx.expireWithTick(); err != nil {
		return err
	}
	return errors.Join(tx.Public.flush(), tx.Private.flush())
}

// PrivateInput returns the transient data of a member.
func (tx *Tx) PrivateInput() ([]byte, error) {
	if err := tx.RequireMember(); err != nil {
		return nil, err
	}
	transient, err := tx.Stub.GetTransient()
	if err != nil {
		return nil, err
	}
	input := transient[wire.Private]
	if len(input) == 0 {
		return nil, ledger.ErrInvalid.Errorf("the transient field %q is missing", wire.Private)
	}
	if len(input) > wire.MaxArgument {
		return nil, ledger.ErrLimit.Errorf("transient data is at most %d bytes, not %d", wire.MaxArgument, len(input))
	}
	return input, nil
}

// CheckCount refuses a count of things to read that is not from 1 to limit.
func CheckCount(count, limit int) error {
	if count < 1 || count > limit {
		return ledger.ErrLimit.Errorf("the count is 1 to %d, not %d", limit, count)
	}
	return nil
}
