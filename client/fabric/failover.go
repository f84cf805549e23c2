package fabric

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// homeAfter is how long a detour lasts. The profile's first peer is the one that its holder trusts most.
const homeAfter = time.Minute

// A network implements client.Ledger.
type network struct {
	channel, chaincode string
	roster
	trust  ledger.Trust
	caller string
	signer *signer

	recent recentMarks

	preferred        detour // the peer that last answered
	queries, updates route  // apart, or a liar could pass the first to keep the second blocked
}

// A detour is a choice that goes back to 0 after a while.
type detour struct {
	mu    sync.Mutex
	value int
	since time.Time
}

func (d *detour) get() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	if time.Since(d.since) > homeAfter {
		d.value = 0
	}
	return d.value
}

// move does nothing if another call has moved on already.
func (d *detour) move(from, to int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.value == from && from != to {
		d.value, d.since = to, time.Now()
	}
}

// failover tries each peer, from offset places after the preferred one, until one gives an
// answer, be it a refusal. If all fail it keeps trying, unless none can even be reached.
func (n *network) failover(ctx context.Context, offset int, try func(*endpoint) error) error {
	window := recoveryWindow
	for start, round := time.Now(), 0; ; round++ {
		var failure error
		reached, absent, first := false, true, n.preferred.get()
		peers := n.peers()
		for i := range peers {
			at := (first + offset + i) % len(peers)
			err := try(peers[at])
			if ctx.Err() != nil && err != nil {
				return ctx.Err()
			}
			if ledger.CodeOf(err) != ledger.ErrUnavailable {
				if offset == 0 {
					n.preferred.move(first, at)
				}
				return err
			}
			if mentions(err.Error(), "Failed disseminating", "private data matching public hash version is not available") {
				window = gossipWindow
			}
			if errors.Is(err, errNoChaincode) {
				progress.Report(ctx, "waiting for the chaincode's server, which the peers cannot reach", 0, 0)
			}
			absent = absent && errors.Is(err, errNoChannel)
			if connected := peers[at].connected(); failure == nil || (connected && !reached) {
				failure, reached = err, connected
			}
		}
		if !reached && len(n.settledPeers(ctx)) > len(peers) {
			continue
		}
		if !reached && round >= 2 {
			return ledger.ErrUnavailable.Errorf("no peer of the profile can be reached: %w", failure)
		}
		if absent || time.Since(start) > window {
			return failure
		}
		pause(ctx)
	}
}

func pause(ctx context.Context) { _ = calls.Sleep(ctx, 250*time.Millisecond) }

// majority asks all peers at once, until more than half of those that are up say the same. It then
// lingers for the rest. Otherwise it returns what most have said when ctx ends or all have answered.
func majority[W comparable](ctx context.Context, peers []*endpoint, linger time.Duration, ask func(context.Context, *endpoint) (W, error)) (word W, by []int, enough bool) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var mu sync.Mutex
	votes, up := map[W][]int{}, len(peers)
	each(peers, func(at int, peer *endpoint) {
		said, err := ask(ctx, peer)
		mu.Lock()
		defer mu.Unlock()
		if err == nil {
			if votes[said] = append(votes[said], at); len(votes[said]) > len(by) {
				word, by = said, votes[said]
			}
		} else if ctx.Err() == nil {
			up--
		}
		if !enough && 2*len(by) > up {
			enough = true
			time.AfterFunc(linger, cancel)
		}
	})
	if !enough && len(votes) > 1 {
		by = nil // they contradict each other
	}
	return word, by, enough
}
