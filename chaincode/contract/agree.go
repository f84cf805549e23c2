package contract

import (
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// agree runs a query, and binds its answer or its refusal to the question, so that endorsers'
// signatures on it can be passed off for nothing else. Have it endorsed, and never submit it.
func (c *chaincode) agree(tx *state.Tx, _, function string, args []string) (functions.Raw, error) {
	inner, known := c.routes[function]
	if !known || inner.Submitted || function == functions.Agree.Name {
		return nil, ledger.ErrInvalid.Errorf("%.40q is not a query", function)
	}
	transient, err := tx.Stub.GetTransient()
	if err != nil {
		return nil, err
	}
	_, asSent := tx.Stub.GetFunctionAndParameters() // the nonce, the function and its arguments
	answer := wire.Agreed{
		Ledger: tx.Info.Ledger, Channel: tx.Info.Channel,
		Question: wire.Question(tx.Info.Ledger, tx.Caller.Name(), asSent[:3], transient[wire.Private]),
	}
	answer.Result, err = inner.serve(tx, functions.Input{Args: args, Private: tx.PrivateInput})
	if ledger.CodeOf(err) == ledger.ErrUnavailable {
		return nil, err // this peer's trouble, and nothing to sign
	}
	if err != nil {
		answer.Refused, answer.Result = true, []byte(ledger.FormatError(err))
	}
	return answer.Bytes(), nil
}
