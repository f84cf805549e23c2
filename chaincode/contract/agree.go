package contract

import (
	"cmp"
	"slices"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Agree runs a query, and binds its answer or its refusal to the question, so that endorsers'
// signatures on it can be passed off for nothing else. Have it endorsed, and never submit it.
func (r *rules) Agree(tx *transaction, nonce, function, argsJSON string) ([]byte, error) {
	if function == wire.Agree || !slices.Contains(r.GetEvaluateTransactions(), function) {
		return nil, named(ledger.ErrInvalid.Errorf("%.40q is not a query", function))
	}
	args, err := parse[[]string](argsJSON)
	if err != nil {
		return nil, named(err)
	}
	transient, err := tx.stub.GetTransient()
	if err != nil {
		return nil, err
	}
	answer := wire.Agreed{
		Ledger: tx.info.Ledger, Channel: tx.info.Channel,
		Question: wire.Question(tx.info.Ledger, tx.caller.Name(), []string{nonce, function, argsJSON}, transient[wire.Private]),
	}
	response := r.chaincode.Invoke(question{tx.stub, function, args})
	if answer.Result = response.GetPayload(); response.GetStatus() != shim.OK {
		answer.Refused, answer.Result = true, []byte(response.GetMessage())
		if err := ledger.ParseError(response.GetMessage()); ledger.CodeOf(err) == ledger.ErrUnavailable {
			return nil, named(err) // this peer's trouble, and nothing to sign
		}
	}
	return answer.Bytes(), nil
}

// A question is a transaction's stub, with the inner query in place of its arguments.
type question struct {
	shim.ChaincodeStubInterface
	function string
	args     []string
}

func (q question) GetFunctionAndParameters() (string, []string) { return q.function, q.args }

// GetOutcomes says what has become of each ID. It reads nothing that Link changes, so endorsers agree.
func (*rules) GetOutcomes(tx *transaction, idsJSON string) (string, error) {
	ids, err := parseList[ledger.ID](idsJSON, wire.MaxList)
	if err == nil {
		err = tx.prefetch(ids, recordKey, tombstoneKey)
	}
	if err != nil {
		return refuse(err)
	}
	return reply(mapAll(ids, tx.outcome))
}

func (tx *transaction) outcome(id ledger.ID) (outcome wire.Outcome, err error) {
	if outcome.State, err = tx.lookup(id); err != nil || outcome.State != wire.Published {
		return outcome, err
	}
	stored, err := tx.record(id)
	if err != nil {
		return outcome, err
	}
	outcome.Signature = stored.Record.Signature
	if outcome.Tombstone, err = tx.tombstone(id); outcome.Tombstone != nil {
		outcome.BlobInUse, err = tx.blobInUse(stored.Record.CiphertextDigest)
	}
	return outcome, err
}

// GetBasis returns GetViews with the records' pools. With a provider's name it adds their keys, its registration and the stewards.
func (*rules) GetBasis(tx *transaction, provider string) (string, error) {
	return reply(tx.basis(provider))
}

func (tx *transaction) basis(provider string) (basis wire.Basis, err error) {
	if basis.Views, err = tx.views(); err != nil {
		return basis, err
	}
	ids, err := mapAll(basis.Views, func(view wire.View) (ledger.ID, error) {
		_, err := tx.pool(view.Record.Pool)
		return view.Record.ID, err
	})
	if basis.Pools = tx.known; err != nil || provider == "" {
		return basis, err
	}
	var errs [4]error
	basis.Keys, errs[0] = tx.currentKeys(ids)
	basis.Provider, errs[1] = load[wire.Registration](tx.public, providerKey(provider))
	basis.Team, errs[2] = load[wire.Team](tx.public, teamKey(provider))
	basis.Stewards, errs[3] = tx.stewards()
	return basis, cmp.Or(errs[:]...)
}
