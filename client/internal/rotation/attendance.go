package rotation

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const beatInterval = 3 * time.Second

// Beat tells every peer that the keeper runs, until ctx ends, and then that it has stopped. steward may be nil.
func (k Keeper) Beat(ctx context.Context, steward *crypto.Seed) {
	send := func(ctx context.Context, stopped bool) {
		ledgerID, err := k.Caller.OnePeer().LedgerID(ctx)
		if err != nil {
			return
		}
		beat := wire.Beat{Time: time.Now().UTC(), Stopped: stopped, By: ledger.Attestation{Organisation: k.Caller.Identity.Organisation}}
		if steward != nil {
			beat.Steward = steward.Keyring(ledgerID).StewardKey().Public()
		}
		if beat.By, err = k.Caller.Attest(beat.SignedBytes(ledgerID)); err == nil {
			calls.AskEach(ctx, k.Caller, functions.Beat.Call(beat))
		}
	}
	for ctx.Err() == nil {
		send(ctx, false)
		_ = calls.Sleep(ctx, beatInterval)
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	send(last, true)
}

// A Presence is one keeper. It is alive if it has signed a heartbeat in the last 20 seconds, and has not said that it stopped.
type Presence struct {
	Name      string `json:"name"`
	Alive     bool   `json:"alive"`
	Steward   bool   `json:"steward"`
	Answering bool   `json:"answering"` // it is alive, and holds its steward's key
}

// Attendance returns every keeper, by name. A peer can hide a beat that another has, and cannot forge one.
func Attendance(ctx context.Context, c *calls.Caller) ([]Presence, error) {
	ledgerID, errLedger := c.OnePeer().LedgerID(ctx)
	if errLedger != nil {
		return nil, errLedger
	}
	keepers, errKeepers := c.OnePeer().Keepers(ctx)
	stewards, errStewards := c.OnePeer().Stewards(ctx)
	if err := cmp.Or(errKeepers, errStewards); err != nil {
		return nil, err
	}
	latest := latestBeats(ctx, c, ledgerID, keepers)
	all := []Presence{}
	for _, organisation := range slices.Sorted(maps.Keys(keepers)) {
		for _, commonName := range keepers[organisation] {
			name := organisation + "/" + commonName
			beat := latest[name]
			p := Presence{Name: name, Alive: beat.Alive()}
			if at := slices.IndexFunc(stewards, func(s wire.Steward) bool { return s.Name == name }); at >= 0 {
				p.Steward, p.Answering = true, p.Alive && beat.Steward == stewards[at].Key
			}
			all = append(all, p)
		}
	}
	return all, nil
}

// latestBeats asks the profile's peers, and then the own organisation of each keeper that they have not heard from.
// A keeper tells only the peers in its profile, and each organisation's chaincode server has a memory of its own.
func latestBeats(ctx context.Context, c *calls.Caller, ledgerID ledger.Hash, keepers ledger.Keepers) map[string]wire.Beat {
	var mu sync.Mutex
	latest := map[string]wire.Beat{}
	take := func(beats map[string]wire.Beat, _ error) { // a peer that is down has heard nothing
		mu.Lock()
		defer mu.Unlock()
		for name, beat := range beats {
			if beat.Time.After(latest[name].Time) && signed(c, name, beat, ledgerID) {
				latest[name] = beat
			}
		}
	}
	for _, answer := range calls.AskEach(ctx, c, functions.GetBeats.Call()) {
		take(answer.Result, answer.Err)
	}
	var unheard []string
	for organisation, commonNames := range keepers {
		if slices.ContainsFunc(commonNames, func(commonName string) bool {
			beat := latest[organisation+"/"+commonName]
			return !beat.Alive()
		}) {
			unheard = append(unheard, organisation)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	var asking sync.WaitGroup
	for _, organisation := range unheard {
		call := functions.GetBeats.Call()
		call.Endorser = organisation
		asking.Go(func() { take(calls.Read(ctx, c.OnePeer(), call)) })
	}
	asking.Wait()
	return latest
}

// signed takes the peer's word for an organisation whose roots the profile lacks.
func signed(c *calls.Caller, name string, beat wire.Beat, ledgerID ledger.Hash) bool {
	organisation, _, _ := strings.Cut(name, "/")
	_, err := c.VerifyAs(name, &beat.By, beat.SignedBytes(ledgerID), time.Now())
	return err == nil || len(c.Trust.Roots[organisation]) == 0
}
