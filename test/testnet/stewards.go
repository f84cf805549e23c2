package testnet

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// A Steward is one organisation's, run in the test's own process.
type Steward struct {
	Seed                  crypto.Seed
	Profile, Organisation string

	n       *Net
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// Stewards starts one in each of Hospital, Lab and Insurer, in that order. The ledger has none again after the test.
func (n *Net) Stewards() []*Steward {
	members := []string{Hospital, Lab, Insurer}
	admins := parallel.Map(len(members), func(i int) *client.Admin { return n.Client(members[i] + "-admin").Admin() })
	all, names := make([]*Steward, len(members)), make([]string, len(members))
	each(len(members), func(i int) {
		s := &Steward{Profile: members[i] + "-keeper", n: n, cancel: func() {}}
		s.Organisation, names[i], _ = strings.Cut(n.Client(s.Profile).Identity().Name(), "/")
		s.Replace()
		all[i] = s
	})
	n.Cleanup(func() {
		ctx := context.WithoutCancel(n.Context())
		each(len(members), func(i int) {
			if all[i].Stop(); n.Sim == nil {
				must.Do(admins[i].RemoveKeeper(ctx, names[i]))
				must.Do(admins[i].AddKeeper(ctx, names[i]))
			}
		})
	})
	return all
}

func each(count int, do func(int)) {
	var all sync.WaitGroup
	for i := range count {
		all.Go(func() { do(i) })
	}
	all.Wait()
}

// Replace starts it anew with another key.
func (s *Steward) Replace() {
	s.Stop()
	s.Seed = crypto.NewSeed()
	must.Do(s.n.Client(s.Profile).Keeper().ReplaceSteward(s.n.Context(), s.Seed))
	s.Start(s.Config())
}

// Config returns the parts of its client.
func (s *Steward) Config() client.Config { return s.n.Config(s.Profile) }

// Start runs it in place of any earlier run. It is shown no pool, so that only the test rotates.
func (s *Steward) Start(config client.Config) {
	s.Stop()
	config.Ledger = Hooks(config.Ledger, nil, On("GetPools", func(client.Call, func(client.Call) ([]byte, error)) ([]byte, error) { return []byte("[]"), nil }))
	var ctx context.Context
	ctx, s.cancel = context.WithCancel(s.n.Context())
	s.running.Go(func() {
		if err := client.New(config).Keeper().Run(ctx, client.KeeperOptions{Steward: &s.Seed}); ctx.Err() == nil {
			s.n.Errorf("the steward of %s ended: %v", s.Organisation, err)
		}
	})
}

// Stop returns once it has stopped.
func (s *Steward) Stop() {
	s.cancel()
	s.running.Wait()
}

// Stand makes standing grants for so long.
func (n *Net) Stand(owner *client.Owner, to string, span time.Duration, ids ...ledger.ID) {
	must.Get(owner.Grant(n.Context(), to, ids, client.GrantOptions{Kind: client.Standing, Until: time.Now().Add(span)}))
}

// AwaitPrepared waits until running keepers have prepared every pool, and so are idle.
func (n *Net) AwaitPrepared() {
	c := n.Client(Lab)
	n.Eventually("the preparations", func() bool {
		return !slices.ContainsFunc(must.Get(c.Pools(n.Context())), func(p client.Pool) bool { return p.Next == nil || !p.Next.Prepared })
	})
}
