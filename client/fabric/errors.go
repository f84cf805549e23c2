package fabric

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"google.golang.org/grpc/status"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Stage is a step in the life of a Fabric transaction.
type Stage string

// The stages. A query has only the first.
const (
	Evaluate Stage = "evaluate"
	Endorse  Stage = "endorse"
	Submit   Stage = "submit"
	Commit   Stage = "commit"
)

// An Error says where a call failed. Its cause carries the ledger.Code.
type Error struct {
	Stage       Stage
	Peer        string
	Transaction string
	Err         error
}

func (e *Error) Error() string {
	if e.Stage == Evaluate { // a query leaves no transaction to look up
		return fmt.Sprintf("%v (evaluate on peer %s)", e.Err, e.Peer)
	}
	return fmt.Sprintf("%v (%s on peer %s, transaction %s)", e.Err, e.Stage, e.Peer, e.Transaction)
}

func (e *Error) Unwrap() error { return e.Err }

var chaincodeRefusal = regexp.MustCompile(`^(?:evaluate call to endorser returned error: )?(chaincode response \d+, \[[a-z-]+\] (?s:.*))$`)

// classify gives a gateway's error its code. Fabric tells most causes apart only by their text.
func classify(err error) error {
	state := status.Convert(err)
	messages := []string{state.Message()}
	for _, detail := range state.Details() {
		if detail, ok := detail.(*gateway.ErrorDetail); ok {
			messages = append(messages, detail.GetMessage())
		}
	}
	for _, message := range messages {
		if match := chaincodeRefusal.FindStringSubmatch(message); match != nil {
			return ledger.ParseError(match[1])
		}
	}
	text := messages[0]
	if last := messages[len(messages)-1]; !strings.Contains(text, last) {
		text += ": " + last
	}
	mentions := func(phrases ...string) bool {
		all := strings.Join(messages, "\n")
		for _, phrase := range phrases {
			if strings.Contains(all, phrase) {
				return true
			}
		}
		return false
	}
	switch {
	case mentions("ProposalResponsePayloads do not match"):
		return ledger.ErrConflict.Errorf("the endorsers saw different states")
	case mentions("access denied", "Failed evaluating policy", "does not have write access permission"):
		return ledger.ErrForbidden.Errorf("the peer does not accept this identity on this channel: %s", text)
	case mentions("not found in contract", "Incorrect number of params", "error managing parameter", "Error managing parameter"):
		return ledger.ErrInvalid.Errorf("the chaincode does not know this call; is it an older maskledger? %s", text)
	}
	return ledger.ErrUnavailable.Errorf("%s", text)
}
