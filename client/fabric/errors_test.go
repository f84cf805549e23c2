package fabric

import (
	"testing"

	"github.com/hyperledger/fabric-protos-go-apiv2/gateway"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/maskledger/maskledger/test/must"
)

// The words are those of Fabric 3.1.1's internal/pkg/gateway/submit.go.
func TestATransactionThatSomeBFTOrderersTookMayCommit(t *testing.T) {
	down := &gateway.ErrorDetail{Message: "rpc error: code = Unavailable desc = connection error: Error while dialing"}
	for message, unsent := range map[string]bool{
		"no orderers could successfully process transaction":                                                   true,
		"insufficient number of orderers could successfully process transaction to satisfy quorum requirement": false,
	} {
		if surelyUnsent(must.Get(status.New(codes.Unavailable, message).WithDetails(down, down)).Err()) != unsent {
			t.Errorf("%q: want %t", message, unsent)
		}
	}
}
