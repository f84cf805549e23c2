package fabric

import (
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// maxDisputes is how often in a row a route may fail as honest ones do too, before the next is taken.
const maxDisputes = 3

// With more than manyOrganisations, a gateway takes long to work out every way to meet the policy.
const manyOrganisations = 8

// A route is a gateway with a choice of endorsers. A gateway can lie, and an honest one
// goes on choosing an endorser that lies, so the steps go through every such pair.
type route struct {
	step     detour
	disputes atomic.Int32
	racing   sync.Mutex // one race at a time, or a network that is only slow would get five times the work
}

func (r *route) leave(step int) {
	r.disputes.Store(0)
	r.step.move(step, step+1)
}

func (r *route) dispute(step int) {
	if r.disputes.Add(1) >= maxDisputes {
		r.leave(step)
	}
}

// endorserChoices lists whom a gateway can be told to ask. With nil it chooses by itself.
func (n *network) endorserChoices() [][]string {
	all, choices := slices.Sorted(maps.Keys(n.trust.Roots)), [][]string{nil}
	for at := 0; at < len(all) && len(all) > 2; at++ {
		choices = append(choices, slices.Concat(all[:at], all[at+1:]))
	}
	if len(all) > manyOrganisations { // so name a majority first, from the caller's own on
		own := max(0, slices.Index(all, n.signer.MspID()))
		choices = slices.Insert(choices, 0, slices.Concat(all, all)[own:][:len(all)/2+1])
	}
	if len(all) > 1 { // for a profile that trusts only some
		choices = append(choices, all)
	}
	return choices
}

// choice returns a step's gateway, as an offset from the preferred peer, and its endorsers.
func (n *network) choice(step int) (offset int, endorsers []string) {
	choices := n.endorserChoices()
	return (step%len(choices) + step/len(choices)) % len(n.peers()), choices[step%len(choices)]
}

// raceRoutes follows an attempt that stalled. It tries every choice of endorsers at once, since one by one it
// could wait for the same silent organisation in all but the last. The route stays at the step that worked.
func (n *network) raceRoutes(ctx context.Context, r *route, stalled attempt, call client.Call, patience time.Duration) attempt {
	r.racing.Lock()
	defer r.racing.Unlock()
	if r.step.get() != stalled.step { // another call has found a way meanwhile
		return stalled
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	count := len(n.endorserChoices())
	results := make(chan attempt, count)
	for step := stalled.step + 1; step <= stalled.step+count; step++ {
		offset, _ := n.choice(step)
		peer := n.peers()[(n.preferred.get()+offset)%len(n.peers())]
		go func() { results <- n.tryRoute(ctx, peer, step, call, patience) }()
	}
	best := stalled
	for range count {
		result := <-results
		if ledger.CodeOf(result.err) != ledger.ErrUnavailable { // a refusal is an answer too
			best = result
		}
		if result.err == nil {
			break
		}
	}
	r.step.move(stalled.step, best.step)
	return best
}
