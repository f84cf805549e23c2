package model

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// TestModel runs the SDK's operations at once, on a fake clock. A seed picks
// the operations, when each of their transactions is endorsed and ordered, and
// where each crashes. The SDK's own jitter and keys stay random.
//
// Of every four schedules, one has only honest members. In the others the insurer's peer
// lies, its other identities attack, and it holds transactions back. In one of those an honest peer lags as well.
func TestModel(t *testing.T) { runSchedules(t, testnet.Repeat(20, 500), runSchedule) }

func runSchedules(t *testing.T, count int, run func(*testing.T, uint64)) {
	for seed := range uint64(must.Get(strconv.Atoi(cmp.Or(os.Getenv("MASKLEDGER_SCHEDULES"), fmt.Sprint(count))))) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) { run(t, seed) })
		})
	}
}

var schedule = ledger.Schedule{Period: ledger.Duration(10 * time.Second), Stall: ledger.Duration(30 * time.Second)}

type model struct {
	*testnet.Net
	pool               string
	seed               crypto.Seed
	provider           *client.Provider
	dated              ledger.ID   // granted with a date at the start, and from then on only renewed, revoked or erased
	first              []ledger.ID // stored before any peer began to lag
	dishonest, laggard bool
	attack             testnet.Attack
	actors             sync.WaitGroup

	mu              sync.Mutex
	stored          []ledger.ID
	erased, erasing map[ledger.ID]bool
	keptKeys        map[ledger.ID]keptKey
	told            map[ledger.ID]word
	exposures       []exposure
	pasts           []client.Ledger
	files           []client.File     // all that anyone tried to put
	refused         map[string]error  // files whose put or deposit was said to have failed for good
	grants          map[ledger.ID]int // how many may have committed
	held            []fabricsim.Held
	indexes         []*testnet.Cache // the first is shared, and the others are copies of it from the past
}

func newModel(t *testing.T, seed uint64) *model {
	m := &model{
		Net: testnet.InProcess(t), seed: crypto.NewSeed(), dishonest: seed%4 > 0, laggard: seed%4 == 3, attack: func() {},
		erased: map[ledger.ID]bool{}, erasing: map[ledger.ID]bool{}, keptKeys: map[ledger.ID]keptKey{}, told: map[ledger.ID]word{},
		refused: map[string]error{}, grants: map[ledger.ID]int{}, indexes: []*testnet.Cache{testnet.NewCache()},
	}
	m.pool = m.Pool(4, schedule)
	return m
}

func runSchedule(t *testing.T, seed uint64) {
	m, dice := newModel(t, seed), rand.New(rand.NewPCG(seed, 0))
	m.provider, _ = m.Provider(testnet.Insurer)
	owner := m.Client(testnet.Hospital).Owner(m.seed)
	ids := m.PutMany(owner, m.pool, 3)
	m.dated, m.stored, m.first = ids[0], ids[1:], ids
	must.Get(owner.Grant(t.Context(), m.provider.Name(), ids[:1], client.GrantOptions{Until: time.Now().Add(24 * time.Hour)}))
	must.Get(m.Cached(testnet.Hospital, m.indexes[0]).Owner(m.seed).Records(t.Context()))
	if dice.IntN(2) == 0 { // so that a renewal is due
		m.Rotate(m.pool)
	}
	if m.remember(); m.dishonest {
		attacks := m.Attacks(m.pool, m.dated)
		m.attack = attacks[slices.Sorted(maps.Keys(attacks))[dice.IntN(len(attacks))]]().Serial()
	}
	for actor := range uint64(10) {
		start, operation := time.Duration(dice.Int64N(int64(3*time.Second))), dice.IntN(16)
		if actor == 0 { // a renewal long after the rest
			start, operation = 3*time.Minute, renew
		}
		m.actors.Go(func() {
			time.Sleep(start)
			if err := m.act(operation, rand.New(rand.NewPCG(seed, actor+1))); err != nil {
				t.Errorf("operation %d: %v", operation, err)
			}
			m.remember()
		})
	}
	m.actors.Wait()
	time.Sleep(time.Minute) // for any right of way to lapse
	if m.dishonest {
		m.submitLate()
	}
	m.check()
	m.checkRefusals()
	m.checkRotation() // whatever was left, a running keeper finishes
	time.Sleep(time.Minute)
	m.check()
	m.checkWords()
	m.checkIndexes()
	must.Get(m.Client(testnet.Lab).Link(t.Context(), m.pool))
	m.AuditPasses()
}

// race has each actor start one of so many operations within a span, and waits for them all.
func (m *model) race(seed uint64, dice *rand.Rand, actors uint64, span time.Duration, operations int, act func(int, *rand.Rand) error) {
	for actor := range actors {
		start, operation := time.Duration(dice.Int64N(int64(span))), dice.IntN(operations)
		m.actors.Go(func() {
			time.Sleep(start)
			if err := act(operation, rand.New(rand.NewPCG(seed, actor+1))); err != nil {
				m.Errorf("operation %d: %v", operation, err)
			}
			m.remember()
		})
	}
	m.actors.Wait()
}

func (m *model) remember() {
	past := m.Frozen(testnet.Hospital)
	m.note(func() { m.pasts, m.indexes = append(m.pasts, past), append(m.indexes, m.indexes[0].Copy()) })
}

// index returns the cache of a new process: none, the one that others use at the same time, or a stale one.
func (m *model) index(dice *rand.Rand) client.Cache {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch dice.IntN(4) {
	case 0:
		return nil
	case 1:
		return m.indexes[dice.IntN(len(m.indexes))]
	}
	return m.indexes[0]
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
	config.Cache = m.index(dice)
	testnet.Gateway(config).Ordering = func(wire.Invocation) error {
		m.attack()
		return step()
	}
	config.Ledger = testnet.Hooks(config.Ledger, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if err := step(); err != nil {
			return nil, err
		}
		result, err := send(call)
		return result, cmp.Or(step(), err)
	}, nil)
	if m.dishonest && profile == testnet.Hospital { // a keeper asks its own organisation's peer
		config.Ledger = m.newLiar(config.Ledger, dice)
	}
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

// The operations. Those from prepare on are a keeper's.
const (
	putOne = iota
	putThree
	deposit
	grant
	grantAgain
	erase
	eraseDated
	revoke
	revokeNow
	renew
	renewAgain
	tidy
	prepare
	commit
)

// act returns an error only if the operation had no excuse for one.
func (m *model) act(operation int, dice *rand.Rand) (err error) {
	profile, id := testnet.Hospital, m.pick(dice)
	if operation >= tidy {
		profile = []string{testnet.KeeperA, testnet.KeeperB}[dice.IntN(2)]
	}
	address := client.Address{}
	if operation == deposit {
		address = must.Get(m.Client(testnet.Hospital).Owner(m.seed).Address(m.Context()))
	}
	c, ctx, crashed := m.process(profile, dice)
	owner, excuses, into := c.Owner(m.seed), []ledger.Code{ledger.ErrErased}, client.PutOptions{Pool: m.pool}
	// A laggard and the liar are a majority that has not seen the newer records, so work that meets one may fail, if safely.
	meetsNewer := !slices.Contains(m.first, id) || slices.Contains([]int{putOne, putThree, deposit, renew, renewAgain}, operation)
	if m.laggard && meetsNewer && !slices.Contains([]int{eraseDated, revoke, revokeNow}, operation) && operation < tidy {
		excuses = append(excuses, ledger.ErrNotFound, ledger.ErrForbidden, ledger.ErrUnknownOutcome, ledger.ErrExists)
	}
	switch start := time.Now(); operation {
	case putOne, putThree:
		files := testnet.Files(1 + 2*operation)
		m.note(func() { m.files = append(m.files, files...) })
		for at, stored := range owner.PutAll(ctx, files, into) {
			err = cmp.Or(err, m.reported(files[at], stored))
		}
	case deposit:
		var stored client.Stored
		file := testnet.Files(1)[0]
		stored.ID, stored.Err = c.Deposit(ctx, address, file, into)
		err = m.reported(file, stored)
	case grant, grantAgain:
		_, err = owner.Grant(ctx, m.provider.Name(), []ledger.ID{id}, client.GrantOptions{})
		if !isRefusal(err) {
			m.note(func() { m.grants[id]++ })
		}
		m.keepKey(id)
	case erase, eraseDated:
		if operation == eraseDated {
			id = m.dated
		}
		_, err = owner.Erase(ctx, id)
		if !isRefusal(err) {
			m.note(func() { m.erasing[id] = true })
		}
		if err == nil {
			m.note(func() { m.erased[id] = true })
			m.tell(id, start, must.Get(m.Client(testnet.Lab).Pool(m.Context(), m.pool)).Epoch.Number+1)
		}
	case revoke, revokeNow:
		var revocation client.Revocation
		if revocation, err = owner.Revoke(ctx, m.dated, m.provider.Name()); err == nil {
			m.tell(m.dated, start, revocation.DeadIn)
		}
		if excuses = append(excuses, ledger.ErrNotReady); err == nil && operation == revokeNow {
			revocation, err = owner.RevokeNow(ctx, m.dated, m.provider.Name())
		}
		if revocation.Dead && must.Get(m.Client(testnet.Lab).Pool(m.Context(), m.pool)).Epoch.Number < revocation.DeadIn {
			m.Errorf("%+v is not dead", revocation)
		}
	case renew, renewAgain:
		_, err = owner.Renew(ctx)
	case tidy:
		if _, err = c.Link(ctx, m.pool); m.dishonest { // only a rotation insists on its links
			excuses = append(excuses, ledger.ErrConflict)
		}
		err = cmp.Or(err, c.Keeper().Sweep(ctx, m.pool))
	case prepare:
		err = c.Keeper().Prepare(ctx, m.pool)
	case commit:
		_, err = c.Keeper().Commit(ctx, m.pool)
		excuses = []ledger.Code{ledger.ErrNotReady, ledger.ErrStale}
	default:
		_, err = c.Keeper().Rotate(ctx, m.pool)
	}
	if crashed() || slices.Contains(excuses, ledger.CodeOf(err)) {
		return nil
	}
	return err
}

// isRefusal reports whether an error says that the work was not done, and will not be. The checks hold the SDK to that.
func isRefusal(err error) bool {
	return slices.Contains([]ledger.Code{ledger.ErrExists, ledger.ErrForbidden, ledger.ErrNotFound}, ledger.CodeOf(err))
}

func (m *model) reported(file client.File, stored client.Stored) error {
	m.note(func() {
		if stored.Err == nil {
			m.stored = append(m.stored, stored.ID)
		} else if isRefusal(stored.Err) {
			m.refused[file.Name] = stored.Err
		}
	})
	return stored.Err
}

func (m *model) tell(id ledger.ID, start time.Time, deadIn uint64) {
	if time.Since(start) > testnet.OrderBound {
		m.Errorf("a revocation or an erasure took %v", time.Since(start))
	}
	m.note(func() {
		if _, before := m.told[id]; !before {
			m.told[id] = word{time.Now(), deadIn}
		}
	})
}
