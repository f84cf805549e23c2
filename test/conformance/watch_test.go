package conformance

import (
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestAWatchReadsWhatChangedAndNoMore(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, seed, pool := t.Context(), crypto.NewSeed(), n.Pool(4, ledger.Schedule{})
		phone, watch := n.Client(testnet.Lab).Owner(seed), n.Client(testnet.Hospital).Owner(seed).Watch()
		sees := func(id ledger.ID, what string, holds func(client.Record) bool) {
			t.Helper()
			n.Eventually(what, func() (seen bool) {
				for _, record := range must.Get(watch.Next(ctx)).Records {
					if record.ID != id && n.Sim == nil { // the simulator has no blocks to read
						t.Fatalf("for %s it read another record", what)
					}
					seen = seen || (record.ID == id && holds(record))
				}
				return seen
			})
		}
		inState := func(state client.State) func(client.Record) bool {
			return func(r client.Record) bool { return len(r.Access) == 1 && r.Access[0].State == state }
		}
		insurer, _ := n.Provider(testnet.Insurer)
		n.PutMany(phone, pool, 3)
		if first := must.Get(watch.Next(ctx)); len(first.Records) != 3 || first.More {
			t.Fatalf("%+v", first)
		}
		id := n.Put(phone, pool)
		sees(id, "a new record", func(client.Record) bool { return true })
		must.Do(insurer.Request(ctx, id, "a look"))
		sees(id, "a request", func(r client.Record) bool { return len(r.Requests) == 1 })
		n.Grant(phone, insurer, id)
		sees(id, "a grant", inState(client.Granted))
		must.Do(n.Client(testnet.Admin).Admin().TunePool(ctx, pool, ledger.Schedule{Period: ledger.Duration(time.Hour), Stall: ledger.Duration(time.Minute)}))
		sees(id, "its new end", func(r client.Record) bool { return !r.Access[0].Lapses.IsZero() })
		n.Rotate(pool)
		sees(id, "its end", inState(client.Expired))
		must.Get(phone.Erase(ctx, id))
		sees(id, "an erasure", func(r client.Record) bool { return r.Erased != nil })
	})
}

func TestAWatchMissesNoQuestionThatAnotherCallSawFirst(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, c := t.Context(), n.Connected()
		watch := c.Patient.Watch()
		before := must.Get(watch.Since(ctx, 0))
		must.Get(c.Desk.Ask(ctx, testnet.Number, client.Ask{Purpose: "Your last result"}))
		n.Eventually("the question", func() bool { return len(must.Get(c.Patient.Requests(ctx))) == 1 })
		if after := must.Get(watch.Since(ctx, before.Position)); after.ContactMoves == before.ContactMoves {
			t.Fatal("the watch says that no contact has changed")
		}
	})
}
