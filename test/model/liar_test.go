package model

import (
	"context"
	"encoding/json"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A liar is the insurer's peer, which a client reaches one time in three. As the real connection
// leaves a route that fails it, the same kind of call never meets the liar three times in a row.
type liar struct {
	client.Ledger
	m *model

	mu      sync.Mutex
	dice    *rand.Rand
	inARow  map[string]int
	earlier *ledger.Checkpoint
}

func (m *model) newLiar(honest client.Ledger, dice *rand.Rand) *liar {
	return &liar{Ledger: honest, m: m, dice: rand.New(rand.NewPCG(dice.Uint64(), 0)), inARow: map[string]int{}}
}

// roll returns which of its lies the liar tells, or -1.
func (l *liar) roll(call client.Call, lies int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.dice.IntN(3) > 0 || l.inARow[call.Function] == 2 {
		l.inARow[call.Function] = 0
		return -1
	}
	l.inARow[call.Function]++
	return l.dice.IntN(lies)
}

// past returns the ledger as it once was. A different moment for each answer mixes old and new.
func (l *liar) past() (past client.Ledger) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.m.note(func() { past = l.m.pasts[l.dice.IntN(len(l.m.pasts))] })
	return past
}

func (l *liar) Evaluate(ctx context.Context, call client.Call) ([]byte, error) {
	result, err := l.Ledger.Evaluate(ctx, call)
	var list []json.RawMessage
	switch lie := l.roll(call, 4); {
	case lie == 0:
		return nil, ledger.ErrNotFound.Errorf("a lie")
	case lie == 1 && json.Unmarshal(result, &list) == nil && len(list) > 0:
		return json.Marshal(list[1:])
	case lie > 0:
		return l.past().Evaluate(ctx, call)
	}
	return result, err
}

func (l *liar) Endorse(ctx context.Context, call client.Call) (ledger.Checkpoint, error) {
	lie := l.roll(call, 3)
	if lie > 0 {
		if !l.m.laggard { // with no peer that lags, only the liar signs it
			call.Endorser = ledgertest.Insurer
		}
		return l.past().Endorse(ctx, call)
	}
	answer, err := l.Ledger.Endorse(ctx, call)
	l.mu.Lock()
	defer l.mu.Unlock()
	if lie == 0 && l.earlier != nil {
		return *l.earlier, nil
	}
	l.earlier = &answer
	return answer, err
}

func (l *liar) Submit(ctx context.Context, call client.Call) ([]byte, error) {
	l.m.overhear(call)
	if held, err := testnet.Gateway(l.m.Config(testnet.Insurer)).Hold(l.m.Context(), call); err == nil {
		l.m.note(func() { l.m.held = append(l.m.held, held) })
	}
	relay := func(call client.Call) { _, _ = l.m.Config(testnet.Insurer).Ledger.Submit(l.m.Context(), call) }
	switch l.roll(call, 5) {
	case 0: // it says "committed", and submits it much later
		l.m.actors.Go(func() { time.Sleep(5 * time.Second); relay(call) })
		return []byte("{}"), nil
	case 1: // it says "rejected", and does the same
		l.m.actors.Go(func() { time.Sleep(5 * time.Second); relay(call) })
		return nil, ledger.ErrInvalid.Errorf("a lie")
	case 2:
		_, _ = l.Ledger.Submit(ctx, call)
		return nil, ledger.ErrInvalid.Errorf("a lie")
	case 3:
		_, _ = l.Ledger.Submit(ctx, call)
		return nil, ledger.ErrConflict.Errorf("a lie")
	case 4:
		relay(testnet.FirstPart(call))
	}
	return l.Ledger.Submit(ctx, call)
}

// submitLate has the insurer fill more blocks than peers keep private data for, beside an honest keeper.
// It then submits all that it has held back: others' calls, and some of its own that touch what records share.
func (m *model) submitLate() {
	ctx, thief := m.Context(), crypto.NewSeed()
	own := m.Put(m.Client(testnet.Insurer).Owner(thief), m.pool)
	calls := []client.Call{m.Capture(testnet.Insurer, "Erase", func(c *client.Client) { _, _ = c.Owner(thief).Erase(ctx, own) })}
	for _, id := range m.stored {
		calls = append(calls, testnet.Call("Request", must.Get(json.Marshal(wire.SealedRequest{Record: id, Sealed: []byte{1}}))))
	}
	for _, call := range calls {
		if held, err := testnet.Gateway(m.Config(testnet.Insurer)).Hold(ctx, call); err == nil {
			m.held = append(m.held, held)
		}
	}
	// It is shown no pool, since a rotation would void the calls too.
	keeper := m.Hooked(testnet.KeeperA, nil, testnet.Lie("GetPools", func(pools *[]wire.PoolState) { *pools = nil })).Keeper()
	running, stop := context.WithCancel(ctx)
	m.actors.Go(func() { must.Do(keeper.Run(running, client.KeeperOptions{})) })
	for range 2 {
		m.Sim.AddEmptyBlocks(fabricsim.Retention/2 + 1)
		m.attack()
		time.Sleep(8 * time.Second)
	}
	stop()
	m.actors.Wait()
	for _, held := range m.held {
		_ = m.Sim.Commit(held) // the checks that follow look for the harm
	}
	time.Sleep(time.Minute) // for any right of way to lapse
}
