// Package contract is the chaincode. It routes each function to the package that has
// its rules. docs/chaincode.md lists the functions with their arguments and roles.
//
// Arguments and results are JSON, except pages of points, stamps, checkpoints and agreed answers, which are raw bytes.
// Private input arrives as transient data, because arguments land in the block.
package contract

import (
	"fmt"
	"strings"

	"github.com/hyperledger/fabric-chaincode-go/v2/shim"
	"github.com/hyperledger/fabric-protos-go-apiv2/peer"

	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// contractName may stand before a function's, as with Fabric's contract API.
const contractName = "maskledger"

type chaincode struct{ routes map[string]route }

// New returns the chaincode.
func New() (shim.Chaincode, error) {
	c := &chaincode{routes: map[string]route{}}
	for _, r := range c.allRoutes() {
		c.routes[r.Name] = r
	}
	for _, function := range functions.All() {
		if _, served := c.routes[function.Name]; !served {
			return nil, fmt.Errorf("the function %s has no handler", function.Name)
		}
	}
	return c, nil
}

// Init has nothing of its own to do.
func (c *chaincode) Init(stub shim.ChaincodeStubInterface) *peer.Response {
	if function, _ := stub.GetFunctionAndParameters(); function == "" {
		return shim.Success(nil)
	}
	return c.Invoke(stub)
}

// Invoke keeps a bug in one transaction from ending a server that all peers may share.
func (c *chaincode) Invoke(stub shim.ChaincodeStubInterface) (response *peer.Response) {
	defer func() {
		if cause := recover(); cause != nil {
			summary, _, _ := strings.Cut(fmt.Sprint(cause), "\n") // a stack trace may follow
			response = shim.Error("internal error: " + summary)
		}
	}()
	result, err := c.invoke(stub)
	if err != nil {
		return shim.Error(ledger.FormatError(err)) // the text is all that reaches the caller, so it holds the code
	}
	return shim.Success(result)
}

func (c *chaincode) invoke(stub shim.ChaincodeStubInterface) ([]byte, error) {
	if err := checkSize(stub.GetArgs()); err != nil {
		return nil, err
	}
	name, args := stub.GetFunctionAndParameters()
	if name == systemContract+":"+getMetadata {
		return wire.Encode(metadata()), nil
	}
	r, known := c.routes[capitalise(strings.TrimPrefix(name, contractName+":"))]
	if !known {
		// The words are those of Fabric's contract API, which released clients look for.
		return nil, fmt.Errorf("function %.80s not found in contract %s", name, contractName)
	}
	tx, err := state.Begin(stub)
	if err != nil {
		return nil, err
	}
	if tx.Info == nil && !r.Is(functions.BeforeSetup) {
		return nil, ledger.ErrNotReady.Errorf("the ledger is not set up yet: an admin must run maskledger setup")
	}
	result, err := r.serve(tx, functions.Input{Args: args, Private: tx.PrivateInput})
	if err != nil {
		return nil, err
	}
	return result, tx.End()
}

func checkSize(arguments [][]byte) error {
	size := 0
	for _, argument := range arguments {
		size += len(argument)
	}
	if size > wire.MaxArgument {
		return ledger.ErrLimit.Errorf("arguments are at most %d bytes, not %d", wire.MaxArgument, size)
	}
	return nil
}

func capitalise(name string) string {
	if name == "" {
		return ""
	}
	return strings.ToUpper(name[:1]) + name[1:]
}
