package calls_test

import (
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestRetriesDoNotMultiply(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		tries := 0
		lose := testnet.On("CommitRotation", func(client.Call, func(client.Call) ([]byte, error)) ([]byte, error) {
			tries++
			return nil, ledger.ErrConflict
		})
		start := time.Now()
		if n.Refused(testnet.Second(n.Hooked(testnet.KeeperA, lose, nil).Keeper().Rotate(t.Context(), client.DefaultPool)), ledger.ErrConflict); tries != 40 {
			t.Fatalf("%d tries in %v", tries, time.Since(start))
		}
	})
}
