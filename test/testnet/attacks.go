package testnet

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// An Attack is what the insurer does between an honest transaction's endorsement and its commit.
// It is also called now and then by itself. It ignores refusals, and is not safe for concurrent use.
type Attack func()

// Serial returns an attack that does nothing while it is under way already.
func (a Attack) Serial() Attack {
	var busy atomic.Bool
	return func() {
		if !busy.Swap(true) {
			defer busy.Store(false)
			a()
		}
	}
}

// Attacks returns, by name, ways to keep an in-process pool from rotating and a record from being revoked or erased.
func (n *Net) Attacks(pool string, record ledger.ID) map[string]func() Attack {
	as := func(profile string, skew time.Duration) func(client.Call) bool {
		config := n.Config(profile)
		Gateway(config).Skew = skew
		return func(call client.Call) bool { return Second(config.Ledger.Submit(n.Context(), call)) == nil }
	}
	state := func() wire.PoolState { return Decode[wire.PoolState](n.Query("GetPool", pool)) }
	anchors := hex.EncodeToString(crypto.NewRatio().Anchors(crypto.Origin()).Bytes())
	begin := func(keeper func(client.Call) bool) {
		if keeper(Call("BeginRotation", nil, pool, state().Revision, anchors)) {
			anchors = hex.EncodeToString(crypto.NewRatio().Anchors(crypto.Origin()).Bytes())
		}
		keeper(Call("Sweep", nil, pool))
	}
	retune := func() Attack {
		admin, schedule := as("insurer-admin", 0), string(must.Get(json.Marshal(state().Schedule)))
		return func() { admin(Call("TunePool", nil, pool, schedule)) }
	}
	return map[string]func() Attack{
		"retuning the pool": retune,
		"retuning, and taking the right of way": func() Attack {
			fast, tune := as(Insurer, 4*time.Second), retune()
			return func() { fast(Call("AskWay", nil)); tune() }
		},
		"ticking": func() Attack {
			slow := as(Insurer, -4*time.Second)
			return func() { slow(Call("Tick", nil, Decode[wire.Tick](n.Query("GetTick")).Serial)) }
		},
		"naming keepers": func() Attack {
			admin := as("insurer-admin", 0)
			return func() { _ = admin(Call("RemoveKeeper", nil, "spare")) || admin(Call("AddKeeper", nil, "spare")) }
		},
		"asking under ever new names": func() Attack {
			asked, input := 0, must.Get(json.Marshal(wire.SealedRequest{Record: record, Sealed: []byte{1}}))
			return func() {
				name := fmt.Sprint(Insurer, ":", asked/4)
				if asked%4 == 0 {
					n.register(name)
				}
				if as(name, time.Hour)(Call([]string{"Request", "Withdraw"}[asked%2], input)) {
					asked++
				}
			}
		},
		"linking and erasing its own records": func() Attack {
			var erasure client.Call
			pending := false
			owner, insurer := n.Hooked(Insurer, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
				if call.Function == "Publish" {
					return send(call)
				}
				erasure = call
				return nil, ledger.ErrUnavailable
			}, nil).Owner(crypto.NewSeed()), as(Insurer, 0)
			return func() {
				if !pending {
					_, _ = owner.Erase(n.Context(), n.Put(owner, pool))
				}
				pending = !insurer(erasure)
			}
		},
		"beginning with a clock far ahead": func() Attack {
			far := as("insurer-keeper", 14*time.Minute)
			return func() { begin(far) }
		},
		"beginning again and again": func() Attack {
			fast := as("insurer-keeper", 2*time.Second)
			return func() { begin(fast) }
		},
		"beginning and aborting": func() Attack {
			fast := as("insurer-keeper", 2*time.Second)
			return func() { fast(Call("AbortRotation", nil, pool, state().Revision)); begin(fast) }
		},
	}
}

// register makes one attempt, and never waits.
func (n *Net) register(profile string) {
	_ = n.Hooked(profile, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		_, _ = send(call)
		return nil, ledger.ErrUnavailable
	}, nil).Provider(crypto.Seed{}).Register(n.Context())
}

// OrderBound is how long docs/security.md lets a revocation or an erasure take.
const OrderBound = 2 * time.Minute

// RotationBound is how long after it was due it lets an epoch begin, in a pool of at most 4096 shards and records.
func RotationBound(s ledger.Schedule) time.Duration {
	return time.Duration(s.Turn+2*5*s.Stall) + 2*time.Minute
}

// FirstPart cuts a call's lists down to their first items.
func FirstPart(call client.Call) client.Call {
	cut := func(list []byte) []byte {
		var items []json.RawMessage
		if json.Unmarshal(list, &items) != nil || len(items) == 0 {
			return list
		}
		return must.Get(json.Marshal(items[:1]))
	}
	args := lists.Map(call.Args, func(arg string) string { return string(cut([]byte(arg))) })
	return client.Call{Function: call.Function, Args: args, Private: cut(call.Private)}
}
