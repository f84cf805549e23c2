package conformance

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// lying answers with K1 itself, well sealed.
func lying(n *testnet.Net, s *testnet.Steward) client.Config {
	config, ledgerID := s.Config(), must.Get(n.Client(s.Profile).LedgerID(n.Context()))
	peer := config.Ledger
	config.Ledger = testnet.Hooks(peer, testnet.On("Answer", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		encoded, err := peer.Evaluate(n.Context(), testnet.Call("GetTask", nil, call.Args[0]))
		if err != nil {
			return nil, err
		}
		task, claim := testnet.Decode[wire.Task](encoded), must.Get(ledger.ParseID(call.Args[0]))
		call.Private = must.Get(crypto.Seal(task.Key, codec.New("partials", ledgerID).Fixed(claim[:]).String(s.Organisation), codec.Message(nil).Bytes(append([]byte{1}, task.Records[0].Key...))))
		return send(call)
	}), nil)
	return config
}

// A detour passes a steward's questions about a claim through a function.
type detour struct {
	client.Ledger
	ask func(call client.Call, send func(client.Call) (ledger.Checkpoint, error)) (ledger.Checkpoint, error)
}

func (d detour) Endorse(ctx context.Context, call client.Call) (ledger.Checkpoint, error) {
	if !slices.Contains(call.Args, "GetTask") {
		return d.Ledger.Endorse(ctx, call)
	}
	return d.ask(call, func(call client.Call) (ledger.Checkpoint, error) { return d.Ledger.Endorse(ctx, call) })
}

func (d detour) around(s *testnet.Steward) {
	config := s.Config()
	d.Ledger = config.Ledger
	config.Ledger = d
	s.Start(config)
}

// pausing calls a function between a steward's question and its answer.
func pausing(pause func()) detour {
	return detour{ask: func(call client.Call, send func(client.Call) (ledger.Checkpoint, error)) (ledger.Checkpoint, error) {
		defer pause()
		return send(call)
	}}
}

func TestOneStewardInThreeMayFail(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, stewards, pool, owner := t.Context(), n.Stewards(), n.Pool(4, ledger.Schedule{}), n.Owner()
		insurer, _ := n.Provider(testnet.Insurer)
		id, faulty := n.Put(owner, pool), stewards[1]
		n.Stand(owner, insurer.Name(), time.Hour, id)
		spare := func(want int) {
			n.Eventually("the heartbeats", func() bool { return must.Get(n.Client(testnet.Lab).Attendance(ctx)).SpareStewards == want })
		}
		spare(1)

		before := n.Height()
		faulty.Stop()
		if spare(0); n.Height() != before {
			t.Error("a heartbeat was a transaction")
		}
		n.Opens(insurer, id)

		faulty.Start(lying(n, faulty))
		pausing(func() { time.Sleep(700 * time.Millisecond) }).around(stewards[0])
		n.Eventually("the liar to be quicker than the rest, and be named", func() bool {
			document := must.Get(insurer.Open(ctx, id))
			return must.Get(document.Bytes(ctx)) != nil && slices.Equal(document.WrongStewards, []string{faulty.Organisation})
		})

		faulty.Replace()
		rotate := sync.OnceFunc(func() { n.Rotate(pool) })
		pausing(rotate).around(stewards[0])
		n.Opens(insurer, id)
		access := must.Get(owner.Records(ctx))[0].Access[0]
		if must.Get(n.Client(testnet.Lab).Pool(ctx, pool)).Epoch.Number != 2 || access.Warning == "" {
			t.Fatalf("%+v", access)
		}

		if renewed := must.Get(owner.Renew(ctx)); len(renewed) != 1 || renewed[0].Kind != client.Standing || !renewed[0].Until.Equal(access.Until) {
			t.Fatalf("%+v", renewed)
		}
		stewards[0].Stop()
		n.Opens(insurer, id)
	})
}

func standingOnFakeClock(t *testing.T, test func(t *testing.T, n *testnet.Net, stewards []*testnet.Steward, owner *client.Owner, insurer *client.Provider, id ledger.ID)) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		stewards, owner := n.Stewards(), n.Owner()
		insurer, _ := n.Provider(testnet.Insurer)
		id := n.Put(owner, client.DefaultPool)
		n.Stand(owner, insurer.Name(), 90*time.Minute, id)
		test(t, n, stewards, owner, insurer, id)
	})
}

func TestAStewardTakesNoOtherOrganisationsWord(t *testing.T) {
	standingOnFakeClock(t, func(t *testing.T, n *testnet.Net, stewards []*testnet.Steward, _ *client.Owner, insurer *client.Provider, id ledger.ID) {
		stewards[1].Stop()
		detour{ask: func(call client.Call, send func(client.Call) (ledger.Checkpoint, error)) (ledger.Checkpoint, error) {
			call.Endorser = "HospitalBMSP"
			both := must.Get(send(call))
			call.Endorser = "InsurerMSP"
			both.Endorsements = append(both.Endorsements, must.Get(send(call)).Endorsements...)
			return both, nil
		}}.around(stewards[0])
		err := n.Read(insurer, id)
		if n.Refused(err, ledger.ErrUnavailable); !strings.Contains(err.Error(), "HospitalAMSP did not answer; HospitalBMSP did not answer") {
			t.Fatal(err)
		}
	})
}

func TestOnePeerHidesNoClaimFromStewardsOrTheOwner(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		seed := crypto.NewSeed()
		for _, steward := range n.Stewards() {
			config := steward.Config()
			config.Ledger = testnet.Hooks(config.Ledger, nil, testnet.Lie("GetClaims", func(queue *[]wire.Queued) { *queue = nil }))
			steward.Start(config)
		}
		owner := n.Hooked(testnet.Hospital, nil, testnet.Lie("GetHistory", func(events *[]wire.Event) { *events = (*events)[:1] })).Owner(seed)
		insurer, _ := n.Provider(testnet.Insurer)
		id := n.Put(owner, client.DefaultPool)
		n.Stand(owner, insurer.Name(), time.Hour, id)
		n.Opens(insurer, id)
		if history := must.Get(owner.History(t.Context(), id)); len(history) != 2 || history[1].Kind != wire.Claim {
			t.Fatalf("%+v", history)
		}
	})
}

// A peer that joined from a snapshot leaves out of its private range queries, with no error, what it has yet to fetch.
func TestOnePeerShortensNoInbox(t *testing.T) {
	n := testnet.InProcess(t)
	owner := n.Owner()
	insurer, seed := n.Provider(testnet.Insurer)
	n.Grant(owner, insurer, n.Put(owner, client.DefaultPool))
	short := n.Hooked(testnet.Insurer, nil, testnet.Lie("GetInboxOf", func(inbox *[]wire.Party) { *inbox = nil }))
	if access := must.Get(short.Provider(seed).Access(t.Context())); len(access) != 1 {
		t.Fatalf("%+v", access)
	}
}

func TestAStewardKeepsTheDateByItsOwnClock(t *testing.T) {
	standingOnFakeClock(t, func(t *testing.T, n *testnet.Net, stewards []*testnet.Steward, owner *client.Owner, insurer *client.Provider, id ledger.ID) {
		n.Stand(owner, insurer.Name(), 5*time.Second, id)
		for _, s := range stewards {
			pausing(func() { time.Sleep(6 * time.Second) }).around(s)
		}
		if n.Refused(n.Read(insurer, id), ledger.ErrExpired); story(n, owner, id) != "grant, grant, claim" {
			t.Fatal(story(n, owner, id))
		}
	})
}

func TestClaimsAreLimitedAndDropped(t *testing.T) {
	standingOnFakeClock(t, func(t *testing.T, n *testnet.Net, stewards []*testnet.Steward, owner *client.Owner, insurer *client.Provider, id ledger.ID) {
		for _, s := range stewards {
			s.Stop()
		}
		other, grant := n.Put(owner, client.DefaultPool), held(n, id)
		n.Stand(owner, insurer.Name(), time.Hour, other)
		for range ledger.MaxClaims {
			submit(n, testnet.Insurer, claimOf(grant))
		}
		early := n.Config(testnet.Insurer)
		testnet.Gateway(early).Skew = time.Hour
		n.Refused(testnet.Second(early.Ledger.Submit(t.Context(), claimOf(grant))), ledger.ErrUnavailable)
		huge := testnet.Decode[wire.KeyRequest](claimOf(grant).Private)
		huge.Records = slices.Repeat(huge.Records, wire.MaxClaim+1)
		refuse(n, "too many records", testnet.Insurer, testnet.Call("Claim", must.Get(json.Marshal(huge))), ledger.ErrLimit)

		time.Sleep(wire.ClaimLife + time.Second)
		stewards[0].Start(stewards[0].Config())
		stewards[1].Start(stewards[1].Config())
		n.Eventually("old claims to be dropped", func() bool { return len(testnet.Decode[[]wire.Queued](n.Query("GetClaims", ""))) == 0 })
		opened := insurer.OpenAll(t.Context(), []ledger.ID{id, other})
		n.Refused(opened[0].Err, ledger.ErrLimit)
		must.Do(opened[1].Err)

		stewards[0].Stop()
		stewards[1].Stop()
		time.Sleep(time.Hour)
		stewards[0].Start(stewards[0].Config())
		stewards[1].Start(stewards[1].Config())
		n.Opens(insurer, id)
	})
}
