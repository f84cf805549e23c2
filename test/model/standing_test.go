package model

import (
	"bytes"
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/testnet"
)

// TestStandingModel races claims with revocations, erasures, a date and rotations. Each steward is killed at a step
// that the seed picks, again and again, and every client meets the insurer's lying peer, the stewards too.
// The insurer also has its claims endorsed and never ordered, and shows stewards a ledger in which they committed.
func TestStandingModel(t *testing.T) {
	var opened atomic.Int32
	t.Run("schedules", func(t *testing.T) {
		runSchedules(t, testnet.Repeat(12, 100), func(t *testing.T, seed uint64) { opened.Add(runStanding(t, seed)) })
	})
	// A single claim may fail while stewards die, so only all together show that some get through.
	if opened.Load() == 0 {
		t.Error("no claim succeeded in any schedule")
	}
}

type standingModel struct {
	*model
	providerSeed crypto.Seed
	until        time.Time
	opened       map[ledger.ID]int  // how often the provider got the key
	never        map[ledger.ID]bool // the owner was told that it never did
	receipts     map[ledger.ID]int  // the claims that an erasure listed
	ending       map[ledger.ID]bool // a revocation or an erasure has begun
}

// runStanding returns how many claims got their key while stewards were being killed.
func runStanding(t *testing.T, seed uint64) (opened int32) {
	dice := rand.New(rand.NewPCG(seed, 0))
	m := &standingModel{model: newModel(t, seed), opened: map[ledger.ID]int{}, never: map[ledger.ID]bool{}, receipts: map[ledger.ID]int{}, ending: map[ledger.ID]bool{}}
	m.laggard, m.until = false, time.Now().Add(time.Duration(1+dice.IntN(12))*time.Second)
	m.provider, m.providerSeed = m.Provider(testnet.Insurer)
	stewards, owner := m.Stewards(), m.Client(testnet.Hospital).Owner(m.seed)
	m.stored = m.PutMany(owner, m.pool, 2)
	m.Stand(owner, m.provider.Name(), time.Until(m.until), m.stored...)
	bystander := m.Put(owner, m.pool)
	m.Stand(owner, m.provider.Name(), 24*time.Hour, bystander)
	m.remember()

	ctx, stop := context.WithCancel(t.Context())
	var daemons sync.WaitGroup
	for i, steward := range stewards {
		steward.Stop()
		daemons.Go(func() { m.killAgainAndAgain(ctx, steward, rand.New(rand.NewPCG(seed, 100+uint64(i)))) })
	}
	for actor := range uint64(8) {
		start := time.Duration(dice.Int64N(int64(5 * time.Second)))
		m.actors.Go(func() {
			time.Sleep(start)
			m.actStanding(rand.New(rand.NewPCG(seed, actor+1)))
			m.remember()
		})
	}
	m.actors.Wait()
	stop()
	daemons.Wait()
	for _, id := range m.stored {
		if claims, erased := m.receipts[id]; (erased && claims < m.opened[id]) || (m.never[id] && m.opened[id] > 0) {
			t.Errorf("the key was released %d times; the receipt lists %d, and never is %t", m.opened[id], claims, m.never[id])
		}
		opened += int32(m.opened[id])
	}
	for _, steward := range stewards {
		steward.Start(steward.Config())
	}
	m.Opens(m.provider, bystander)
	return opened
}

func (m *standingModel) killAgainAndAgain(ctx context.Context, s *testnet.Steward, dice *rand.Rand) {
	for ctx.Err() == nil {
		life, die := context.WithCancel(ctx)
		config, steps := s.Config(), make(chan bool, 4)
		for range dice.IntN(cap(steps) + 1) {
			steps <- true
		}
		step := func() error {
			select {
			case <-steps:
				time.Sleep(100 * time.Millisecond)
			default:
				die()
			}
			return life.Err()
		}
		testnet.Gateway(config).Ordering = func(wire.Invocation) error { return step() }
		config.Ledger = testnet.Hooks(config.Ledger, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if err := step(); err != nil {
				return nil, err
			}
			result, err := send(call)
			return result, cmp.Or(step(), err)
		}, nil)
		if m.dishonest && s.Profile != "insurer-keeper" {
			config.Ledger = m.newLiar(config.Ledger, dice)
		}
		// An answer is out as soon as any peer has seen it, whether or not it commits.
		config.Ledger = testnet.Hooks(config.Ledger, testnet.On("Answer", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			if !bytes.Contains(m.Query("GetClaims", ""), []byte(call.Args[0])) {
				m.Errorf("%s answered a claim that has not committed", s.Organisation)
			}
			return send(call)
		}), nil)
		s.Start(config)
		<-life.Done()
		s.Stop()
		die()
		time.Sleep(500 * time.Millisecond)
	}
}

func (m *standingModel) actStanding(dice *rand.Rand) {
	id, name := m.pick(dice), m.provider.Name()
	c, ctx, crashed := m.process(testnet.Hospital, dice)
	var err error
	switch start := time.Now(); dice.IntN(10) {
	case 0:
		m.note(func() { m.ending[id] = true })
		var r client.Revocation
		if r, err = c.Owner(m.seed).Revoke(ctx, id, name); err == nil {
			m.tell(id, start, r.DeadIn)
			m.note(func() { m.never[id] = m.never[id] || r.NeverReleased })
		}
	case 1:
		m.note(func() { m.ending[id] = true })
		var receipt client.Receipt
		if receipt, err = c.Owner(m.seed).Erase(ctx, id); err == nil && receipt.Claims != nil {
			m.tell(id, start, 0)
			m.note(func() { m.receipts[id] = len(receipt.Claims) })
		}
	case 2:
		c, ctx, crashed = m.process(testnet.KeeperA, dice)
		_, err = c.Keeper().Rotate(ctx, m.pool)
	default:
		m.claim(id, m.dishonest && dice.IntN(3) == 0)
	}
	if err != nil && !crashed() && ledger.CodeOf(err) != ledger.ErrErased {
		m.Errorf("a revocation, an erasure or a rotation failed: %v", err)
	}
}

// excuses reports whether an honest claim may fail so: for too few stewards, or because its grant has ended.
func (m *standingModel) excuses(id ledger.ID, err error) (excused bool) {
	switch ledger.CodeOf(err) {
	case ledger.ErrUnavailable:
		return strings.Contains(err.Error(), "stewards")
	case ledger.ErrExpired:
		return time.Now().After(m.until)
	case ledger.ErrRevoked, ledger.ErrErased:
		m.note(func() { excused = m.ending[id] })
	}
	return excused
}

// claim reads as the provider. To cheat, it commits the claim only to a fork that its peer then shows to others.
func (m *standingModel) claim(id ledger.ID, cheat bool) {
	config := m.Config(testnet.Insurer)
	testnet.Gateway(config).Ordering = func(wire.Invocation) error { time.Sleep(100 * time.Millisecond); return nil }
	config.Ledger = testnet.Hooks(config.Ledger, testnet.On("Claim", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if cheat {
			fork := m.Frozen(testnet.Insurer)
			m.note(func() { m.pasts = append(m.pasts, fork, fork, fork) })
			return fork.Submit(m.Context(), call)
		}
		return send(call)
	}), nil)
	var ended bool
	m.note(func() { _, ended = m.told[id] })
	ended = ended || time.Now().After(m.until)
	if _, err := client.New(config).Provider(m.providerSeed).Open(m.Context(), id); err != nil {
		if !cheat && !m.excuses(id, err) {
			m.Errorf("a claim failed: %v", err)
		}
		return
	}
	history, err := m.Client(testnet.Lab).Owner(m.seed).History(m.Context(), id)
	m.note(func() {
		m.opened[id]++
		claims := len(slices.DeleteFunc(history, func(e client.Event) bool { return e.Kind != wire.Claim }))
		if cheat || ended || (ledger.CodeOf(err) != ledger.ErrErased && claims < m.opened[id]) {
			m.Errorf("key %d came with %d claims in the history (%v); cheating is %t, and ended %t", m.opened[id], claims, err, cheat, ended)
		}
	})
}
