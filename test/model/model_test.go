package model

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// TestModel runs the SDK's operations at once, on a fake clock. A seed picks
// the operations, when each of their transactions is endorsed and ordered, and
// where each crashes. The SDK's own jitter and keys stay random.
func TestModel(t *testing.T) {
	schedules := must.Get(strconv.Atoi(cmp.Or(os.Getenv("MASKLEDGER_SCHEDULES"), fmt.Sprint(testnet.Repeat(50, 2000)))))
	for seed := range uint64(schedules) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) { runSchedule(t, seed) })
		})
	}
}

type model struct {
	*testnet.Net
	seed, providerSeed crypto.Seed
	provider           *client.Provider

	mu              sync.Mutex
	stored          []ledger.ID
	erased, erasing map[ledger.ID]bool
	keptKeys        map[ledger.ID]keptKey
}

// A keptKey is what a provider could have saved from a grant.
type keptKey struct {
	epoch uint64
	key   crypto.UnlockedKey
}

func runSchedule(t *testing.T, seed uint64) {
	dice := rand.New(rand.NewPCG(seed, 0))
	m := &model{Net: testnet.InProcess(t), seed: crypto.NewSeed(), erased: map[ledger.ID]bool{}, erasing: map[ledger.ID]bool{}, keptKeys: map[ledger.ID]keptKey{}}
	m.provider, m.providerSeed = m.Provider(testnet.Insurer)
	m.stored = m.PutMany(m.Client(testnet.Hospital).Owner(m.seed), client.DefaultPool, 2)
	var actors sync.WaitGroup
	for actor := range uint64(10) {
		start, operation := time.Duration(dice.Int64N(int64(3*time.Second))), dice.IntN(12)
		actors.Go(func() {
			time.Sleep(start)
			if err := m.act(operation, rand.New(rand.NewPCG(seed, actor+1))); err != nil {
				t.Errorf("operation %d: %v", operation, err)
			}
		})
	}
	actors.Wait()
	m.check()
	m.Rotate(client.DefaultPool) // whatever was left, the next run finishes
	m.check()
	m.AuditPasses()
}

// process returns a client that is slow, and may crash before or after any commit.
func (m *model) process(profile string, dice *rand.Rand) (c *client.Client, ctx context.Context, crashed func() bool) {
	var mu sync.Mutex
	steps, crashAt := 0, dice.IntN(30)
	ctx, cancel := context.WithCancel(m.Context())
	m.Cleanup(cancel)
	interrupted, dead := dice.IntN(3) == 0, false // an interrupted process still gets to abort
	step := func() error {
		mu.Lock()
		delay := time.Duration(dice.Int64N(int64(200 * time.Millisecond)))
		if steps++; steps == crashAt {
			cancel()
			dead = !interrupted
		}
		mu.Unlock()
		if time.Sleep(delay); dead {
			return testnet.ErrCrash
		}
		return nil
	}
	config := m.Config(profile)
	testnet.Gateway(config).Ordering = func(wire.Call) error { return step() }
	config.Ledger = testnet.Hooks(config.Ledger, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if err := step(); err != nil {
			return nil, err
		}
		result, err := send(call)
		return result, cmp.Or(step(), err)
	}, nil)
	return client.New(config), ctx, func() bool { return ctx.Err() != nil }
}

func (m *model) pick(dice *rand.Rand) ledger.ID {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.stored[dice.IntN(len(m.stored))]
}

func (m *model) note(change func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change()
}

// act returns an error only if the operation had no excuse for one.
func (m *model) act(operation int, dice *rand.Rand) (err error) {
	profile, id := testnet.Hospital, m.pick(dice)
	if operation >= 8 {
		profile = []string{testnet.KeeperA, testnet.KeeperB}[dice.IntN(2)]
	}
	c, ctx, crashed := m.process(profile, dice)
	owner, excuses := c.Owner(m.seed), []ledger.Code{ledger.ErrErased}
	switch operation {
	case 0, 1, 2:
		if operation < 2 { // the last of a batch of one or two
			stored := owner.PutAll(ctx, testnet.Files(1+operation), client.PutOptions{Again: true})[operation]
			id, err = stored.ID, stored.Err
		} else {
			id, err = c.Deposit(ctx, must.Get(m.Client(testnet.Hospital).Owner(m.seed).Address(m.Context())), testnet.Files(1)[0], client.PutOptions{})
		}
		if err == nil {
			m.note(func() { m.stored = append(m.stored, id) })
		}
	case 3, 4:
		_, err = owner.Grant(ctx, m.provider.Name(), []ledger.ID{id}, client.GrantOptions{})
		m.keepKey(id)
	case 5:
		m.note(func() { m.erasing[id] = true })
		if _, err = owner.Erase(ctx, id); err == nil {
			m.note(func() { m.erased[id] = true })
		}
	case 6:
		_, err = c.Link(ctx, client.DefaultPool)
	case 7:
		err = c.Keeper().Sweep(ctx, client.DefaultPool)
	case 8:
		err = c.Keeper().Prepare(ctx, client.DefaultPool)
	case 9:
		_, err = c.Keeper().Commit(ctx, client.DefaultPool)
		excuses = []ledger.Code{ledger.ErrNotReady, ledger.ErrStale}
	default:
		_, err = c.Keeper().Rotate(ctx, client.DefaultPool)
	}
	if crashed() || slices.Contains(excuses, ledger.CodeOf(err)) {
		return nil
	}
	return err
}

func (m *model) keepKey(id ledger.ID) {
	key := m.Keys(id)[0]
	if key.Key != nil {
		keyring, counter := m.KeysOf(m.seed, id)
		unlocked := keyring.OwnerKey(counter).Unlock(must.Get(crypto.ParseEncapsulatedKey(key.Key)))
		m.note(func() { m.keptKeys[id] = keptKey{key.Epoch, unlocked} })
	}
}

func (m *model) check() {
	ctx, c := m.Context(), m.Client(testnet.Lab)
	owner, epoch := c.Owner(m.seed), must.Get(c.Pool(ctx, client.DefaultPool)).Epoch.Number
	records := must.Get(owner.Records(ctx)) // with those whose publisher crashed before it heard
	for _, id := range m.stored {
		if !slices.ContainsFunc(records, func(r client.Record) bool { return r.ID == id }) {
			m.Fatalf("record %s is lost", id.Short())
		}
	}
	for _, record := range records {
		id := record.ID
		if gone := record.Erased != nil; (gone && (!m.erasing[id] || m.Keys(id)[0].Key != nil)) || (!gone && m.erased[id]) {
			m.Fatalf("record %s: erased is %t", id.Short(), gone)
		} else if gone {
			continue
		}
		m.Opens(owner, id)
		for _, access := range record.Access {
			if err := m.Read(m.provider, id); (err == nil) != (access.Epoch == epoch) {
				m.Fatalf("a grant of epoch %d, in epoch %d: %v", access.Epoch, epoch, err)
			}
		}
		if kept, has := m.keptKeys[id]; has {
			r := must.Get(c.Entry(ctx, id)).Record
			err := kept.key.Decrypt(ctx, io.Discard, bytes.NewReader(m.Ciphertext(r)), r.Shape(), must.Get(crypto.ParseShards(m.Shards(r.Pool))), r.PlaintextDigest)
			if (err == nil) != (kept.epoch == epoch) {
				m.Fatalf("a key of epoch %d, in epoch %d: %v", kept.epoch, epoch, err)
			}
		}
	}
}
