package conformance

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base32"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// depositorKey follows docs/spec.md, as a depositor's own software would.
func depositorKey(address client.Address) ed25519.PrivateKey {
	raw := must.Get(base32.StdEncoding.WithPadding(base32.NoPadding).DecodeString(strings.TrimPrefix(address.Encode(), "MASKLEDGER-ADDRESS-1")))
	seed := sha256.Sum256(slices.Concat([]byte("maskledger/v1/depositor"), raw[:crypto.DepositKeySize]))
	return ed25519.NewKeyFromSeed(seed[:])
}

func TestOfRacingWritersExactlyOneWins(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		var reserve client.Call
		_, _ = n.Hooked(testnet.Hospital, testnet.Drop("Reserve", &reserve), nil).Owner(crypto.NewSeed()).Address(t.Context())
		outcomes, peer := make([]ledger.Code, 8), n.Config(testnet.Hospital).Ledger
		var racers sync.WaitGroup
		for i := range outcomes {
			racers.Go(func() { outcomes[i] = ledger.CodeOf(testnet.Second(peer.Submit(t.Context(), reserve))) })
		}
		racers.Wait()
		if left := slices.DeleteFunc(outcomes, func(c ledger.Code) bool { return c == ledger.ErrConflict || c == ledger.ErrExists }); !slices.Equal(left, []ledger.Code{""}) {
			t.Fatalf("besides the losers: %q", left)
		}
	})
}

func TestManyClientsPublishAtOnce(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		pool := n.Pool(8, ledger.Schedule{})
		count := 64
		if os.Getenv("MASKLEDGER_UP") == "--couchdb" { // where each new owner's count is 256 requests to the database
			count = 8
		}
		var clients sync.WaitGroup
		for i := range count {
			owner := n.Client([]string{testnet.Hospital, testnet.Lab, testnet.Insurer}[i%3]).Owner(crypto.NewSeed())
			clients.Go(func() {
				id, err := owner.Put(t.Context(), testnet.Files(1)[0], client.PutOptions{Pool: pool})
				if err == nil {
					err = n.Read(owner, id)
				}
				if err != nil {
					t.Errorf("client %d: %v", i, err)
				}
			})
		}
		clients.Wait()
		// The last link may have committed at another organisation's peer first. No keeper runs, so only those clients can have made it.
		c := n.Client(testnet.Hospital)
		n.Eventually("every record to be linked", func() bool { return must.Get(c.Pool(t.Context(), pool)).Records == count })
		head := testnet.Decode[ledger.Head](n.Query("GetHead"))
		if report := testnet.Decode[wire.ControlReport](n.Query("VerifyControlShards", head.Length+1-uint64(count), count-4)); report.Verified != count-4 || report.Next != head.Length-3 {
			t.Fatalf("%+v", report)
		}
	})
}
