package conformance

import (
	"bytes"
	"slices"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A batch of 32 records or more is stored in binary, with 32 notes to a page.

func sealedNote(n *testnet.Net, seed crypto.Seed, id ledger.ID) (note []byte) {
	c := n.Hooked(testnet.Hospital, nil, testnet.Lie("GetViews", func(views *[]wire.View) { note = (*views)[0].Note }))
	must.Get(c.Owner(seed).Record(n.Context(), id))
	return note
}

func TestErasureInALargeBatch(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, seed := t.Context(), n.Pool(8, ledger.Schedule{}), crypto.NewSeed()
		owner := n.Hooked(testnet.Hospital, testnet.Drop("Link", new(client.Call)), nil).Owner(seed)
		insurer, _ := n.Provider(testnet.Insurer)
		ids := n.PutMany(owner, pool, 33)
		n.Grant(owner, insurer, ids[0], ids[2])
		for _, at := range []int{1, 31, 32} { // unlinked; in a page's second generation; alone in its page
			note := sealedNote(n, seed, ids[at])
			if !holds(n.Replay(), note) {
				t.Fatal("the replay does not even show what is current")
			}
			must.Get(owner.Erase(ctx, ids[at]))
			requireGone(t, "an erased note", n.Replay(), note)
			if erased := must.Get(owner.Record(ctx, ids[at])); erased.Erased == nil || erased.Name != "" {
				t.Fatalf("%+v", erased)
			}
		}
		n.Opens(insurer, ids[0], ids[2])
		n.Rotate(pool)
		n.Opens(owner, append(ids[2:31], ids[0])...)
		n.AuditPasses()
	})
}

func TestRacingErasuresInOnePageLeaveNeitherNote(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	owner, config := n.Client(testnet.Lab).Owner(seed), n.Config(testnet.Hospital)
	ids := n.PutMany(owner, client.DefaultPool, 32)
	notes := [][]byte{sealedNote(n, seed, ids[0]), sealedNote(n, seed, ids[1])}
	attempts := 0
	testnet.Gateway(config).Ordering = func(wire.Invocation) error {
		if attempts++; attempts == 1 {
			must.Get(owner.Erase(t.Context(), ids[0]))
		}
		return nil
	}
	if must.Get(client.New(config).Owner(seed).Erase(t.Context(), ids[1])); attempts != 2 {
		t.Fatalf("%d attempts", attempts)
	}
	requireGone(t, "an erased note", n.Replay(), notes...)
	n.Opens(owner, ids[2], ids[31])
}

func TestASweepPurgesANoteThatAnInvalidErasureCopied(t *testing.T) {
	const pages = 17 // more than one Sweep takes
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	owner, config := n.Client(testnet.Lab).Owner(seed), n.Config(testnet.Hospital)
	ids := n.PutMany(owner, client.DefaultPool, 32*pages)
	var notes [][]byte
	var neighbours []ledger.ID
	for page := range slices.Chunk(ids, 32) {
		notes, neighbours = append(notes, sealedNote(n, seed, page[0])), append(neighbours, page[2])
		// Another device erases page[1] too, so the late erasure is never repeated.
		testnet.Gateway(config).Ordering = func(wire.Invocation) error {
			must.Get(owner.Erase(t.Context(), page[1]))
			return testnet.Second(owner.Erase(t.Context(), page[0]))
		}
		must.Get(client.New(config).Owner(seed).Erase(t.Context(), page[1]))
	}
	if !holds(n.Replay(), notes[0]) {
		t.Fatal("no invalid write holds the note, so this tests nothing")
	}
	n.Rotate(client.DefaultPool)
	requireGone(t, "an erased note", n.Replay(), notes...)
	n.Opens(owner, neighbours...)
}

func TestADamagedCompactRecordIsNamed(t *testing.T) {
	n := testnet.InProcess(t)
	id := n.PutMany(n.Owner(), client.DefaultPool, 32)[5]
	state, key := n.Sim.State(), "record/"+id.String()
	good := state.Public[key]
	for _, bad := range [][]byte{good[:1], good[:50], good[:len(good)-1], append(bytes.Clone(good), 0)} {
		state.Public[key] = bad
		n.Sim.Restore(state)
		n.Refused(testnet.Second(n.Client(testnet.Lab).Entry(t.Context(), id)), ledger.ErrIntegrity)
	}
}
