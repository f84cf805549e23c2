package fabric

import (
	"fmt"
	"regexp"
	"slices"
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

// messagesOf returns the gateway's own words, and then those of each node that it tried.
func messagesOf(err error) []string {
	state := status.Convert(err)
	messages := []string{state.Message()}
	for _, detail := range state.Details() {
		if detail, ok := detail.(*gateway.ErrorDetail); ok {
			messages = append(messages, detail.GetMessage())
		}
	}
	return messages
}

func mentions(text string, phrases ...string) bool {
	return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(text, phrase) })
}

// surelyUnsent reports whether every attempt failed before an orderer could take anything.
func surelyUnsent(err error) bool {
	messages := messagesOf(err)
	if mentions(messages[0], "insufficient number of orderers") { // BFT ordering lists only those that failed
		return false
	}
	return !slices.ContainsFunc(messages[min(1, len(messages)-1):], func(message string) bool {
		return !mentions(message, "Error while dialing", "failed to create new connection", "no orderer nodes available", "no Raft leader", "FORBIDDEN", "BAD_REQUEST")
	})
}

var (
	errDiffer      = ledger.ErrConflict.Errorf("the endorsers saw different states")
	errNoChaincode = ledger.ErrUnavailable.Errorf("the peer cannot reach its chaincode's server: have its operator start it")
	errNoChannel   = ledger.ErrUnavailable.Errorf("the peer does not serve that channel")

	noChannel = regexp.MustCompile(`channel '[^']*' not found`)
)

// classify gives a gateway's error its code. Fabric tells most causes apart only by their text.
func classify(err error) error {
	messages := messagesOf(err)
	for _, message := range messages {
		if match := chaincodeRefusal.FindStringSubmatch(message); match != nil {
			return ledger.ParseError(match[1])
		}
	}
	text := messages[0]
	if last := messages[len(messages)-1]; !strings.Contains(text, last) {
		text += ": " + last
	}
	switch all := strings.Join(messages, "\n"); {
	case mentions(all, "ProposalResponsePayloads do not match"):
		return errDiffer
	case mentions(all, "could not launch chaincode") && mentions(all, "connection to"):
		return errNoChaincode
	case noChannel.MatchString(all):
		return errNoChannel
	case mentions(all, "access denied", "Failed evaluating policy", "does not have write access permission"):
		return ledger.ErrForbidden.Errorf("the peer does not accept this identity on this channel: %s", text)
	case mentions(all, "not found in contract", "Incorrect number of params", "error managing parameter", "Error managing parameter"):
		return ledger.ErrInvalid.Errorf("the chaincode does not know this call; is it an older maskledger? %s", text)
	}
	return ledger.ErrUnavailable.Errorf("%s", text)
}
