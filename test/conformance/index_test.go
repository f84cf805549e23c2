package conformance

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A device has one seed and one cache. Each call of run is a new process on it.
type device struct {
	*testnet.Net
	profile string
	seed    crypto.Seed
	cache   *testnet.Cache
	lie     testnet.Hook // for a test to keep

	mu    sync.Mutex
	asked map[string]int // how many records the latest run asked each function about
}

func newDevice(n *testnet.Net, profile string, seed crypto.Seed) *device {
	return &device{Net: n, profile: profile, seed: seed, cache: testnet.NewCache()}
}

func (d *device) run(lie testnet.Hook) *client.User {
	config := d.Config(d.profile)
	d.asked = map[string]int{}
	config.Cache = d.cache
	config.Ledger = testnet.Hooks(config.Ledger, nil, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		d.mu.Lock()
		switch call.Function {
		case "GetViews":
			d.asked[call.Function] += len(testnet.Decode[[]wire.Pass](call.Private))
		case "GetStamps", "GetGrants":
			d.asked[call.Function] += len(testnet.Decode[[]ledger.ID]([]byte(call.Args[0])))
		}
		d.mu.Unlock()
		if lie != nil {
			return lie(call, send)
		}
		return send(call)
	})
	return client.New(config).User(d.seed)
}

func (d *device) list() []client.Record { return must.Get(d.run(nil).Owner.Records(d.Context())) }

func (d *device) requireTrue(when string) {
	d.Helper()
	want := must.Get(d.Client(d.profile).Owner(d.seed).Records(d.Context()))
	if got := d.list(); !reflect.DeepEqual(got, want) {
		d.Fatalf("%s, the index gives\n%+v\nand the ledger\n%+v", when, got, want)
	}
}

func (d *device) choose(name string) ([]ledger.ID, error) {
	chosen, err := d.run(nil).Choose(d.Context(), []string{name}, client.AlsoGranted)
	return chosen.IDs(), err
}

func (d *device) stored() (size int) {
	for _, note := range d.cache.Notes {
		size += len(note)
	}
	return size
}

func put(n *testnet.Net, owner *client.Owner, pool, name string) ledger.ID {
	return must.Get(owner.Put(n.Context(), client.FileOf(name, []byte(name)), client.PutOptions{Pool: pool, Again: true}))
}

func TestTheIndexReadsOnlyWhatChanged(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, d := t.Context(), n.Pool(4, ledger.Schedule{}), newDevice(n, testnet.Hospital, crypto.NewSeed())
		phone := n.Client(testnet.Hospital).Owner(d.seed)
		insurer, _ := n.Provider(testnet.Insurer)
		ids, named := n.PutMany(phone, pool, 40), put(n, phone, pool, "letter.pdf")
		d.requireTrue("at first")
		for _, change := range []struct {
			what  string
			reads int
			do    func()
		}{
			{"nothing", 0, func() {}},
			{"a request", 1, func() { must.Do(insurer.Request(ctx, ids[0], "why")) }},
			{"two grants", 2, func() { n.Grant(phone, insurer, ids[:2]...) }},
			{"a read", 1, func() { n.Opens(insurer, ids[0]) }},
			{"a rotation, which ends the grants", 0, func() { n.Rotate(pool) }},
			{"an erasure", 1, func() { must.Get(phone.Erase(ctx, ids[2])) }},
			{"a deposit", 1, func() {
				must.Get(n.Client(testnet.Lab).Deposit(ctx, must.Get(phone.Address(ctx)), testnet.Files(1)[0], client.PutOptions{Pool: pool}))
			}},
		} {
			change.do()
			must.Get(n.Client(testnet.Hospital).Link(ctx, pool))
			d.requireTrue("after " + change.what)
			if d.asked["GetViews"] != change.reads {
				t.Errorf("after %s it read %d records", change.what, d.asked["GetViews"])
			}
		}
		if found := must.Get(d.choose("letter.pdf")); found[0] != named || d.asked["GetStamps"] != 3 || d.asked["GetViews"] > 0 { // it, the newest and the erased one
			t.Errorf("to find one name it asked %v", d.asked)
		}
		must.Get(phone.Erase(ctx, named))
		if _, err := d.choose("letter.pdf"); !errors.As(err, new(*client.NameError)) {
			t.Errorf("an erased record's name gives %v", err)
		}
	})
}

func TestTheIndexIsOnlyACache(t *testing.T) {
	n := testnet.InProcess(t)
	d := newDevice(n, testnet.Hospital, crypto.NewSeed())
	phone := n.Client(testnet.Lab).Owner(d.seed)
	n.PutMany(phone, client.DefaultPool, 3)
	stranger := newDevice(n, testnet.Hospital, crypto.NewSeed())
	n.Put(stranger.run(nil).Owner, client.DefaultPool)
	stranger.list()
	for name, harm := range map[string]func([]byte) []byte{
		"deleted":   func([]byte) []byte { return nil },
		"cut short": func(note []byte) []byte { return note[:len(note)/2] },
		"damaged":   func(note []byte) []byte { return append([]byte{^note[0]}, note[1:]...) },
		"another's": func([]byte) []byte { return slices.Collect(maps.Values(stranger.cache.Notes))[0] },
	} {
		d.list()
		for key, note := range d.cache.Notes {
			d.cache.Notes[key] = harm(note)
		}
		d.requireTrue(name)
	}

	folder, files := client.CacheIn(t.TempDir()), testnet.Files(8)
	var programs sync.WaitGroup
	for _, file := range slices.Concat(files, files) {
		programs.Go(func() {
			must.Get(n.Cached(testnet.Hospital, folder).Owner(d.seed).Put(t.Context(), file, client.PutOptions{}))
		})
	}
	programs.Wait()
	got := must.Get(n.Cached(testnet.Hospital, folder).Owner(d.seed).Records(t.Context()))
	if !reflect.DeepEqual(got, must.Get(n.Client(testnet.Lab).Owner(d.seed).Records(t.Context()))) || len(got) < 3+len(files) {
		t.Fatalf("after programs shared it: %+v", got)
	}
}

func TestTheIndexIsSealedAndForgetsAnErasedName(t *testing.T) {
	n := testnet.InProcess(t)
	d, name := newDevice(n, testnet.Hospital, crypto.NewSeed()), strings.Repeat("oncology", 120)
	phone := n.Client(testnet.Lab).Owner(d.seed)
	here, elsewhere := put(n, phone, client.DefaultPool, name), put(n, phone, client.DefaultPool, name)
	d.list()
	for key, note := range d.cache.Notes {
		if bytes.Contains(note, []byte("oncology")) || bytes.Contains(note, here[:]) || strings.Contains(key, here.Short()) {
			t.Fatal("the cache shows a record")
		}
	}
	// A tombstone takes less room than this name, so each erasure must make the sealed file shorter.
	both := d.stored()
	must.Get(d.run(nil).Owner.Erase(t.Context(), here))
	one := d.stored()
	must.Get(phone.Erase(t.Context(), elsewhere))
	d.list()
	if none := d.stored(); both-one < len(name)/3 || one-none < len(name)/3 {
		t.Fatalf("it held %d, %d and %d bytes", both, one, none)
	}
}

func TestALieLastsUntilTheNextStamp(t *testing.T) {
	n := testnet.InProcess(t)
	seed := crypto.NewSeed()
	phone := n.Client(testnet.Lab).Owner(seed)
	insurer, _ := n.Provider(testnet.Insurer)
	id := n.Put(phone, client.DefaultPool)
	n.Grant(phone, insurer, id)
	must.Do(insurer.Request(t.Context(), id, "again"))
	view := func(change func(*wire.View)) testnet.Hook {
		return testnet.Lie("GetViews", func(views *[]wire.View) { change(&(*views)[0]) })
	}
	for name, lie := range map[string]testnet.Hook{
		"a hidden provider":  view(func(v *wire.View) { v.Parties = nil }),
		"a hidden request":   view(func(v *wire.View) { v.Parties[0].Request = nil }),
		"a false revocation": view(func(v *wire.View) { v.Parties[0].Revoked = true }),
		"a false date":       view(func(v *wire.View) { v.Published = v.Published.Add(time.Hour) }),
		"a withheld note":    view(func(v *wire.View) { v.Note = nil }),
		"a hidden record":    testnet.Lie("Lookup", func(states *[]string) { (*states)[0] = wire.Free }),
		"an imagined record": testnet.Lie("Lookup", func(states *[]string) {
			if (*states)[0] == wire.Published {
				(*states)[5] = wire.Published
			}
		}),
	} {
		d := newDevice(n, testnet.Hospital, seed)
		truth := must.Get(phone.Records(t.Context()))
		told, err := d.run(lie).Owner.Records(t.Context())
		if caught := name == "an imagined record"; err != nil || reflect.DeepEqual(told, truth) != caught {
			t.Errorf("%s gives %v, %+v", name, err, told)
		}
		d.requireTrue("after " + name)
	}
}

// What the index says never stands in for an agreed answer.
func TestAStaleIndexRenewsNothingThatWasRevoked(t *testing.T) {
	n := testnet.InProcess(t)
	ctx, d := t.Context(), newDevice(n, testnet.Hospital, crypto.NewSeed())
	phone := n.Client(testnet.Lab).Owner(d.seed)
	insurer, _ := n.Provider(testnet.Insurer)
	id := n.Put(phone, client.DefaultPool)
	must.Get(phone.Grant(ctx, insurer.Name(), []ledger.ID{id}, client.GrantOptions{Until: time.Now().Add(time.Hour)}))
	d.list()
	old := n.Query("GetStamps", `["`+id.String()+`"]`)
	must.Get(phone.Revoke(ctx, id, insurer.Name()))
	n.Rotate(client.DefaultPool)
	owner := d.run(testnet.On("GetStamps", func(client.Call, func(client.Call) ([]byte, error)) ([]byte, error) { return old, nil })).Owner
	if believed := must.Get(owner.Records(ctx))[0].Access[0].State; believed != client.Expired {
		t.Fatal("the old stamp did not mislead it: ", believed)
	}
	height := n.Height()
	if changed := must.Get(owner.Renew(ctx)); len(changed) > 0 || n.Height() != height {
		t.Fatal(changed)
	}
}

func TestTheIndexNoticesARestore(t *testing.T) {
	n := testnet.InProcess(t)
	ctx, d := t.Context(), newDevice(n, testnet.Hospital, crypto.NewSeed())
	phone := n.Client(testnet.Lab).Owner(d.seed)
	insurer, _ := n.Provider(testnet.Insurer)
	ids := n.PutMany(phone, client.DefaultPool, 5)
	must.Get(phone.Grant(ctx, insurer.Name(), ids[:3], client.GrantOptions{Until: time.Now().Add(time.Hour)}))
	backup := n.Sim.State()
	must.Get(d.run(nil).Owner.Revoke(ctx, ids[0], insurer.Name()))
	must.Get(phone.Revoke(ctx, ids[1], insurer.Name()))
	must.Get(d.run(nil).Owner.Erase(ctx, ids[3]))
	time.Sleep(2 * time.Millisecond)
	put(n, phone, client.DefaultPool, "lost.txt")
	back := func() (found []ledger.ID) {
		for _, record := range d.list() {
			if record.Restored || slices.ContainsFunc(record.Access, func(a client.Access) bool { return a.Restored }) {
				found = append(found, record.ID)
			}
		}
		return found
	}
	if found := back(); len(found) > 0 {
		t.Fatal(found)
	}

	n.Sim.Restore(backup)
	reused := put(n, n.Client(testnet.Lab).Owner(d.seed), client.DefaultPool, "in its place.txt")
	if again := must.Get(d.run(nil).Owner.Put(ctx, client.FileOf("in its place.txt", []byte("in its place.txt")), client.PutOptions{})); again != reused {
		t.Error("a file at a counter that was used again is stored twice")
	}
	if found := back(); len(found) != 3 || slices.Contains(found, ids[2]) {
		t.Fatal(found)
	}
	n.Rotate(client.DefaultPool)
	if renewed := must.Get(d.run(nil).Owner.Renew(ctx)); len(renewed) != 1 || renewed[0].Record != ids[2] {
		t.Fatalf("the agent renewed %+v", renewed)
	}
	if ended := must.Get(d.run(nil).Owner.EndAgain(ctx)); len(ended.Revoked) != 2 || len(ended.Erased) != 1 || len(back()) > 0 {
		t.Fatalf("%+v", ended)
	}
	n.Refused(n.Read(insurer, ids[1]), ledger.ErrRevoked)
	n.Refused(n.Read(phone, ids[3]), ledger.ErrErased)
	time.Sleep(2 * time.Millisecond)
	n.Grant(phone, insurer, ids[0])
	if found := back(); len(found) > 0 {
		t.Fatal("a new grant counts as one that is back: ", found)
	}
}

func TestNothingMakesTheIndexForgetAnEnding(t *testing.T) {
	type story struct {
		*device
		revoked, erased ledger.ID
		end             func()
	}
	noMajority := func(d *device) *client.Owner {
		config := d.Config(d.profile)
		config.Cache, config.Ledger = d.cache, noEndorsers{config.Ledger}
		return client.New(config).Owner(d.seed)
	}
	for name, c := range map[string]struct{ instead, afterwards func(story) }{
		"no listing before the restore": {},
		"another program saves over it": {instead: func(s story) {
			other := s.Cached(s.profile, s.cache).Owner(s.seed)
			must.Get(other.Records(s.Context()))
			s.end()
			s.Put(other, client.DefaultPool)
			s.Put(other, client.DefaultPool)
		}},
		"no majority at the first look": {afterwards: func(s story) { must.Get(noMajority(s.device).Records(s.Context())) }},
		"a peer replays the tombstone with another date": {instead: func(s story) {
			s.end()
			tombstone := must.Get(s.Client(s.profile).Entry(s.Context(), s.erased)).Tombstone
			s.lie = testnet.Lie("GetViews", func(views *[]wire.View) {
				for at := range *views {
					if v := &(*views)[at]; v.Record.ID == s.erased {
						v.Tombstone, v.Published = tombstone, v.Published.Add(time.Hour)
					}
				}
			})
		}, afterwards: func(s story) { must.Get(s.run(s.lie).Owner.Records(s.Context())) }},
		"a folder is named first": {afterwards: func(s story) {
			if found := must.Get(s.choose("scans/")); len(found) != 2 {
				s.Errorf("the folder has %v", found)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
				s := story{device: newDevice(n, testnet.Hospital, crypto.NewSeed())}
				phone := n.Client(testnet.Lab).Owner(s.seed)
				insurer, _ := n.Provider(testnet.Insurer)
				s.erased, s.revoked = put(n, phone, client.DefaultPool, "scans/a"), put(n, phone, client.DefaultPool, "scans/b")
				n.Grant(phone, insurer, s.revoked)
				time.Sleep(time.Second)
				put(n, phone, client.DefaultPool, "newest")
				s.list()
				backup := n.Sim.State()
				s.end = func() {
					must.Get(s.run(nil).Owner.Revoke(t.Context(), s.revoked, insurer.Name()))
					must.Get(s.run(nil).Owner.Erase(t.Context(), s.erased))
				}
				if c.instead != nil {
					c.instead(s)
				} else {
					s.end()
				}
				n.Sim.Restore(backup)
				if c.afterwards != nil {
					c.afterwards(s)
				}
				if ended := must.Get(s.run(nil).Owner.EndAgain(t.Context())); len(ended.Revoked) != 1 || len(ended.Erased) != 1 {
					t.Fatalf("%+v", ended)
				}
			})
		})
	}
}

type noEndorsers struct{ client.Ledger }

func (noEndorsers) Endorse(context.Context, client.Call) (ledger.Checkpoint, error) {
	return ledger.Checkpoint{}, ledger.ErrUnavailable
}

func TestAProvidersIndex(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool := t.Context(), n.Pool(4, ledger.Schedule{})
		insurer, seed := n.Provider(testnet.Insurer)
		d, first, second := newDevice(n, testnet.Insurer, seed), n.Owner(), n.Owner()
		one, other := put(n, first, pool, "result.pdf"), put(n, second, pool, "result.pdf")
		n.Grant(first, insurer, append(n.PutMany(first, pool, 5), one)...)
		must.Get(d.choose("result.pdf"))
		if found := must.Get(d.choose("result.pdf")); found[0] != one || d.asked["GetGrants"] != 1 {
			t.Fatalf("it found %v, and asked %v", found, d.asked)
		}
		n.Grant(second, insurer, other)
		if _, err := d.choose("result.pdf"); err == nil || !strings.Contains(err.Error(), "ambiguous") {
			t.Fatal("another patient's record of the same name gives ", err)
		}
		must.Get(first.Revoke(ctx, one, insurer.Name()))
		if found := must.Get(d.choose("result.pdf")); found[0] != other {
			t.Fatal("it chose a revoked record")
		}
		if got, want := must.Get(d.run(nil).Provider.Shared(ctx)), must.Get(insurer.Shared(ctx)); !reflect.DeepEqual(got, want) {
			t.Fatalf("the index gives\n%+v\nand the ledger\n%+v", got, want)
		}
	})
}
