package conformance

import (
	"context"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A robbed is a patient with a delivery that was read, a correction, a retraction, an upload, a rule and a link.
type robbed struct {
	*testnet.Ruled
	link   client.IssuedTicket
	read   ledger.ID
	before []client.Record
}

func newRobbed(n *testnet.Net) *robbed {
	ctx, r := n.Context(), &robbed{Ruled: n.Ruled()}
	r.Rule(day, "lab")
	r.read = r.Arrive("lab")
	n.Opens(r.Grantee, r.read)
	must.Get(r.Send(r.Desk, client.DeliverOptions{Replaces: r.Arrive("report")}, testnet.OfKind("report")))
	must.Do(r.Desk.Retract(ctx, testnet.Number, r.Arrive("imaging")))
	r.link = n.Ticket(r.Patient, asLink, r.Upload("other"))
	r.before = r.Records()
	return r
}

func (r *robbed) rekey(c *client.Client, to crypto.Seed) error {
	if _, err := c.Owner(r.Seed).BeginRekey(r.Context(), to); err != nil {
		return err
	}
	return testnet.Second(c.Owner(to).FinishRekey(r.Context(), client.RekeyOptions{}))
}

// requireMoved returns the record that was read, as the new key has it.
func (r *robbed) requireMoved(to crypto.Seed) (read client.Record) {
	r.Helper()
	heir := r.Client(testnet.Lab).Owner(to)
	after := must.Get(heir.Records(r.Context()))
	if len(after) != len(r.before) || must.Get(heir.RekeyIsUnfinished(r.Context())) {
		r.Fatalf("%d records have become %d, or it is unfinished", len(r.before), len(after))
	}
	for _, old := range r.before {
		moved := after[slices.IndexFunc(after, func(m client.Record) bool { return m.Name == old.Name })]
		isSame := reflect.DeepEqual(moved.Origin, old.Origin) && moved.About == old.About && moved.Published.Equal(old.Published) && moved.Contact == old.Contact
		if !isSame || moved.Problem != "" || moved.Moved.IsZero() || moved.Retracted != old.Retracted || (moved.ReplacedBy == ledger.ID{}) != (old.ReplacedBy == ledger.ID{}) {
			r.Fatalf("%+v has become\n%+v", old, moved)
		}
		if r.Refused(r.Read(r.Client(testnet.Lab).Owner(r.Seed), old.ID), ledger.ErrErased); !old.Retracted {
			r.Opens(heir, moved.ID)
		}
		if old.ID == r.read {
			read = moved
		}
	}
	if claims := slices.DeleteFunc(must.Get(heir.History(r.Context(), read.ID)), func(e client.Event) bool { return e.Kind != wire.Claim }); len(claims) != 1 {
		r.Fatalf("its history has these claims: %+v", claims)
	}
	r.Refused(testnet.Second(r.Send(r.Desk, client.DeliverOptions{}, testnet.OfKind("lab"))), ledger.ErrNotGranted)
	r.Refused(r.Read(r.Holding(testnet.Insurer, r.link), read.ID), ledger.ErrRevoked)
	r.Refused(r.Read(r.Grantee, read.ID), ledger.ErrNotGranted)
	return read
}

func TestARekeyKeepsOriginsAndLeavesAThiefNothing(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, r, to := t.Context(), newRobbed(n), crypto.NewSeed()
		own := r.before[slices.IndexFunc(r.before, func(record client.Record) bool { return record.Origin == nil })]
		old := must.Get(n.Client(testnet.Insurer).Entry(ctx, own.ID)).Record
		key, shards, kept := unlock(n, r.Seed, own.ID), n.Shards(r.Pool), n.Ciphertext(old)

		lapses := lists.Map(must.Get(r.Patient.BeginRekey(ctx, to)), func(l client.Lapse) string { return l.What })
		if must.Do(r.rekey(n.Client(testnet.Hospital), to)); !slices.Equal(lapses, []string{"contact", "rule", "link"}) {
			t.Fatal(lapses)
		}
		read, heir := r.requireMoved(to), n.Client(testnet.Hospital).Owner(to)

		// The thief has the old seed, and every encapsulated key and shard from before and after.
		if _, err := n.Config(testnet.Insurer).Blobs.Open(ctx, old.CiphertextDigest); err == nil || decrypt(n, key, old, kept, shards) != nil {
			t.Fatal("the old blob should be gone, and a copy that was kept should open")
		}
		keyring, counter := n.KeysOf(r.Seed, own.ID)
		for _, moved := range must.Get(heir.Records(ctx)) {
			record := must.Get(n.Client(testnet.Insurer).Entry(ctx, moved.ID)).Record
			fresh := keyring.OwnerKey(counter).Unlock(must.Get(crypto.ParseEncapsulatedKey(n.Keys(moved.ID)[0].Key)))
			if decrypt(n, key, record, n.Ciphertext(record), shards) == nil || decrypt(n, fresh, record, n.Ciphertext(record), shards) == nil {
				t.Fatal("the old key opens a new record")
			}
		}

		// A provider verifies the origin too, and the old claim still counts.
		n.Stand(heir, r.Grantee.Name(), time.Hour, read.ID)
		if info := must.Get(r.Grantee.Info(ctx, read.ID)); info.Origin.Name() != r.Lab.Name() || !info.Published.Equal(read.Published) {
			t.Fatalf("%+v", info)
		}
		if revocation := must.Get(heir.Revoke(ctx, read.ID, r.Grantee.Name())); revocation.NeverReleased {
			t.Fatalf("%+v", revocation)
		}

		// It can be done again.
		r.Seed, r.read, r.before, to = to, read.ID, must.Get(heir.Records(ctx)), crypto.NewSeed()
		must.Do(r.rekey(n.Client(testnet.Hospital), to))
		read, heir = r.requireMoved(to), n.Client(testnet.Hospital).Owner(to)
		n.Stand(heir, r.Grantee.Name(), time.Hour, read.ID)
		if n.Opens(r.Grantee, read.ID); len(must.Get(heir.Erase(ctx, read.ID)).Claims) != 2 {
			t.Fatal("the receipt leaves out a claim from before the move")
		}
		n.AuditPasses()
	})
}

func TestARekeyThatIsKilledAtEachStepFinishes(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		r, to := newRobbed(n), crypto.NewSeed()
		blobsBefore := n.BlobCount()
		// Each run dies as a transaction commits, and so also before the next. One that only repeats itself gets one more.
		var killedAt []string
		for allowed := int64(1); ; {
			var sent atomic.Int64
			ctx, kill := context.WithCancel(t.Context())
			c := n.Hooked(testnet.Hospital, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
				if count := sent.Add(1); count < allowed {
					return send(call)
				} else if count == allowed {
					_, _ = send(call)
					killedAt = append(killedAt, call.Function)
				}
				kill()
				return nil, testnet.ErrCrash
			}, nil)
			var err error
			if len(killedAt) == 0 {
				_, err = c.Owner(r.Seed).BeginRekey(ctx, to)
			} else {
				_, err = c.Owner(to).FinishRekey(ctx, client.RekeyOptions{})
			}
			if kill(); sent.Load() < allowed {
				must.Do(err)
				break
			}
			if r.requireNothingLost(to); len(killedAt) > 1 && killedAt[len(killedAt)-1] == killedAt[len(killedAt)-2] {
				allowed++
			}
		}
		if t.Log(killedAt); len(killedAt) < 8 {
			t.Fatal("it was hardly killed")
		}
		r.requireMoved(to)
		if blobs := n.BlobCount(); blobs != blobsBefore-1 { // the rule had one, in the desk's mailbox
			t.Fatalf("%d blobs have become %d", blobsBefore, blobs)
		}
	})
}

func (r *robbed) requireNothingLost(to crypto.Seed) {
	both := append(r.Records(), must.Get(r.Client(testnet.Lab).Owner(to).Records(r.Context()))...)
	for _, old := range r.before {
		if !slices.ContainsFunc(both, func(record client.Record) bool { return record.Name == old.Name }) {
			r.Fatalf("neither key has %+v", old)
		}
	}
}

func TestARecordThatDoesNotOpenStaysUnderTheOldKey(t *testing.T) {
	ctx, k, to := t.Context(), newTicketed(testnet.InProcess(t)), crypto.NewSeed()
	record := must.Get(k.Client(testnet.Lab).Entry(ctx, k.ids[0])).Record
	good := k.Ciphertext(record)
	grantee, _ := k.Provider(testnet.Insurer)
	k.Stand(k.owner, grantee.Name(), time.Hour, record.ID)
	k.Overwrite(record, make([]byte, len(good)))
	k.Refused(testnet.Second(k.owner.BeginRekey(ctx, k.seed)), ledger.ErrInvalid)
	must.Get(k.owner.BeginRekey(ctx, to))
	heir := k.Client(testnet.Lab).Owner(to)
	rekeyed, err := heir.FinishRekey(ctx, client.RekeyOptions{})
	if requireIs(t, err, client.ErrRecordsLeft); rekeyed.Moved != 1 || rekeyed.Left[record.ID] == "" {
		t.Fatalf("%+v", rekeyed)
	}
	k.Overwrite(record, good)
	k.Opens(k.owner, record.ID)
	k.Refused(k.Read(grantee, record.ID), ledger.ErrRevoked)
	must.Get(heir.FinishRekey(ctx, client.RekeyOptions{}))
	k.RequireWhole(to, 2, 2)
}

func TestARekeyInTheMiddleOfAnotherLosesNothing(t *testing.T) {
	ctx, k, second, third := t.Context(), newTicketed(testnet.InProcess(t)), crypto.NewSeed(), crypto.NewSeed()
	c := k.Client(testnet.Hospital)
	must.Get(k.owner.Address(ctx)) // which must not become a record
	must.Get(k.owner.BeginRekey(ctx, second))
	must.Get(c.Owner(second).BeginRekey(ctx, k.seed)) // as a thief could, to make a circle
	must.Get(c.Owner(second).BeginRekey(ctx, third))
	if rekeyed := must.Get(c.Owner(third).FinishRekey(ctx, client.RekeyOptions{})); rekeyed.Moved != 2 || must.Get(c.Owner(second).RekeyIsUnfinished(ctx)) {
		t.Fatalf("%+v", rekeyed)
	}
	k.RequireWhole(third, 2, 2)
}

func TestARecordThatWasMovedTooOftenHoldsUpNoOther(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		c, pool := n.Client(testnet.Hospital), n.Pool(4, ledger.Schedule{})
		owner := c.Owner(crypto.NewSeed())
		n.Put(owner, pool)
		move := func() (client.Rekeyed, error) {
			to := crypto.NewSeed()
			must.Get(owner.BeginRekey(t.Context(), to))
			owner = c.Owner(to)
			return owner.FinishRekey(t.Context(), client.RekeyOptions{GiveUp: true})
		}
		for range 16 {
			must.Get(move())
		}
		n.Put(owner, pool)
		if rekeyed := must.Get(move()); rekeyed.Moved != 1 || len(rekeyed.Left) != 1 {
			t.Fatalf("%+v", rekeyed)
		}
	})
}
