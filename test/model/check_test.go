package model

import (
	"bytes"
	"context"
	"io"
	"reflect"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A keptKey is what a provider could have saved from a grant.
type keptKey struct {
	epoch uint64
	key   crypto.UnlockedKey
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
	owner, epoch := c.Owner(m.seed), must.Get(c.Pool(ctx, m.pool)).Epoch.Number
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
			if access.Provider != m.provider.Name() {
				continue
			}
			if err := m.Read(m.provider, id); (err == nil) != (access.Epoch == epoch && access.State != client.Revoked) {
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

// checkRefusals requires that work which was refused has left nothing, and that no file is stored twice, even if its put is repeated.
func (m *model) checkRefusals() {
	ctx, owner := m.Context(), m.Client(testnet.Lab).Owner(m.seed)
	for _, record := range must.Get(owner.Records(ctx)) {
		if err := m.refused[record.Name]; err != nil {
			m.Errorf("a file is stored, and its owner was told: %v", err)
		}
		granted := slices.ContainsFunc(record.Access, func(a client.Access) bool { return a.Provider == m.provider.Name() })
		if granted && record.ID != m.dated && m.grants[record.ID] == 0 {
			m.Errorf("record %s is granted, and every grant of it was refused", record.ID.Short())
		}
	}
	for _, stored := range owner.PutAll(ctx, m.files, client.PutOptions{Pool: m.pool}) {
		must.Do(stored.Err)
	}
	seen := map[string]bool{}
	for _, record := range must.Get(owner.Records(ctx)) {
		if record.Erased == nil && seen[record.Name] {
			m.Errorf("record %s repeats an earlier one", record.ID.Short())
		}
		seen[record.Name] = true
	}
}

// checkIndexes requires that no index changes a result, whatever it was told and whenever it was last used.
func (m *model) checkIndexes() {
	want := must.Get(m.Client(testnet.Lab).Owner(m.seed).Records(m.Context()))
	for _, cache := range m.indexes {
		got := must.Get(m.Cached(testnet.Lab, cache).Owner(m.seed).Records(m.Context()))
		if !reflect.DeepEqual(got, want) {
			m.Fatalf("with an index:\n%+v\nand without:\n%+v", got, want)
		}
	}
}

// A word is what the owner was told when a revocation or an erasure returned.
type word struct {
	at     time.Time
	deadIn uint64 // the first epoch for which no key may ever be unlocked
}

// An exposure is a sealed key that a peer has seen in a renewal.
type exposure struct {
	record ledger.ID
	epoch  uint64
	at     time.Time
}

func (m *model) overhear(call client.Call) {
	if call.Function != "Consent" {
		return
	}
	for _, order := range testnet.Decode[[]wire.Order](call.Private) {
		if order.Action == wire.Renew {
			m.note(func() { m.exposures = append(m.exposures, exposure{order.Record, order.Epoch, time.Now()}) })
		}
	}
}

// checkWords holds what was unlocked against what the owner was told. The dated record is never granted again.
func (m *model) checkWords() {
	for _, e := range m.exposures {
		told, ended := m.told[e.record]
		// With a peer that lags, a majority can show the past, and so unlock the key of an epoch that the owner was told of.
		if ended && (e.epoch >= told.deadIn || (e.at.Sub(told.at) > inFlight && !m.laggard)) {
			m.Fatalf("at %v a key of epoch %d was unlocked, and the owner was told %+v", e.at, e.epoch, told)
		}
	}
	for id := range m.told {
		if err := m.Read(m.provider, id); ledger.CodeOf(err) != ledger.ErrRevoked && ledger.CodeOf(err) != ledger.ErrErased {
			m.Fatalf("the provider's read of a record that it has lost: %v", err)
		}
	}
}

// inFlight is how long one order, decided on a fresh answer, may be sent again.
const inFlight = 10 * time.Second

// checkRotation runs one honest keeper against the attack, until the epoch that is due has begun.
func (m *model) checkRotation() {
	ctx, stop := context.WithCancel(m.Context())
	c := m.Client(testnet.Lab)
	before, config := must.Get(c.Pool(ctx, m.pool)), m.Config(testnet.KeeperA)
	testnet.Gateway(config).Ordering = func(wire.Invocation) error {
		m.attack()
		time.Sleep(200 * time.Millisecond)
		return nil
	}
	m.actors.Go(func() { must.Do(client.New(config).Keeper().Run(ctx, client.KeeperOptions{})) })
	defer m.actors.Wait()
	defer stop()
	deadline := time.Now().Add(max(0, time.Until(before.Due())) + testnet.RotationBound(schedule))
	for must.Get(c.Pool(ctx, m.pool)).Epoch.Number == before.Epoch.Number {
		if m.attack(); time.Now().After(deadline) {
			m.Fatal("the rotation is past its bound")
		}
		time.Sleep(5 * time.Second)
	}
}
