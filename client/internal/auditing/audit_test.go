package auditing_test

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A scene is an honest ledger of six blocks, the fifth erased, for a test to spoil.
type scene struct {
	*testnet.Net
	fabricsim.State
	config client.Config
	ids    []ledger.ID // by height, from 1
}

func newScene(n *testnet.Net) *scene {
	s, owner := &scene{Net: n, config: n.Config(testnet.Lab), ids: make([]ledger.ID, 1)}, n.Owner()
	for i := range 6 {
		s.ids = append(s.ids, must.Get(owner.Put(n.Context(), testnet.Files(1)[0], client.PutOptions{Inline: i == 0})))
		if i%3 == 1 {
			n.Rotate(client.DefaultPool)
		}
	}
	must.Get(owner.Erase(n.Context(), s.ids[5]))
	s.State = n.Sim.State()
	return s
}

func blockKey(height int) string { return fmt.Sprintf("block/%020d", height) }

func (s *scene) record(height int) ledger.Record {
	return must.Get(s.Client(testnet.Lab).Entry(s.Context(), s.ids[height])).Record
}

type storedRecord struct {
	ledger.Entry
	Batch ledger.ID `json:"batch"`
}

func (s *scene) editRecord(height int, change func(*ledger.Record)) {
	key := "record/" + s.ids[height].String()
	s.Public[key] = testnet.Edit(s.Public[key], func(e *storedRecord) { change(&e.Record) })
}

// point returns the bytes of one shard or key, in place.
func (s *scene) point(prefix string, index, size int) []byte {
	for key, page := range s.Private {
		if strings.HasPrefix(key, prefix) {
			return page[index*size : (index+1)*size]
		}
	}
	panic("no page")
}

type endorser struct {
	client.Ledger
	change func(*ledger.Checkpoint)
}

func (e endorser) Endorse(ctx context.Context, call client.Call) (ledger.Checkpoint, error) {
	checkpoint, err := e.Ledger.Endorse(ctx, call)
	e.change(&checkpoint)
	return checkpoint, err
}

func (s *scene) editCheckpoint(change func(*ledger.Checkpoint)) {
	s.config.Ledger = endorser{s.config.Ledger, change}
}

func TestAuditNamesEachFault(t *testing.T) {
	const key, shard = crypto.KeySize, crypto.ShardSize
	for name, c := range map[string]struct {
		spoil func(s *scene)
		want  string // kind@block, in order
	}{
		"nothing": {func(*scene) {}, ""},
		"a flipped blob": {func(s *scene) {
			r := s.record(3)
			blob := s.Ciphertext(r)
			blob[50] ^= 1
			s.Overwrite(r, blob)
		}, "blob-damaged@3"},
		"a missing blob": {func(s *scene) { must.Do(s.config.Blobs.Delete(s.Context(), s.record(4).CiphertextDigest)) }, "blob-missing@4"},
		"a flipped inline ciphertext": {func(s *scene) {
			k := "inline/" + s.ids[1].String()
			s.Public[k] = testnet.Edit(s.Public[k], func(b *[]byte) { (*b)[0] ^= 1 })
		}, "blob-damaged@1"},
		"a changed block": {func(s *scene) {
			k := "record/" + s.ids[2].String()
			s.Public[k] = testnet.Edit(s.Public[k], func(e *storedRecord) { e.Published = e.Published.Add(-time.Hour) })
		}, "block-changed@2"},
		"a dropped block": {func(s *scene) { delete(s.Public, blockKey(3)) }, "block-missing@3 unlinked@3"},
		"reordered blocks": {func(s *scene) {
			s.Public[blockKey(2)], s.Public[blockKey(4)] = s.Public[blockKey(4)], s.Public[blockKey(2)]
		}, "block-order@2"},
		"a block cut off the end": {func(s *scene) { delete(s.Public, blockKey(6)) }, "truncated@6 unlinked@6"},
		"a block cut off, and the head with it": {func(s *scene) {
			hash := testnet.Decode[struct{ Hashes []ledger.Hash }](s.Public[blockKey(5)]).Hashes[0]
			s.Public["head"] = testnet.Edit(s.Public["head"], func(h *ledger.Head) { h.Length, h.Hash = 5, hash })
			delete(s.Public, blockKey(6))
		}, "unlinked@6"},
		"a peer on a fork": {func(s *scene) {
			s.config.Ledger = testnet.Hooks(s.config.Ledger, nil, testnet.Lie("GetHead", func(h *ledger.Head) { h.Length = 4 }))
		}, "fork@4"},
		"a forged signature":            {func(s *scene) { s.editRecord(4, func(r *ledger.Record) { r.Signature[0] ^= 1 }) }, "block-changed@4 bad-signature@4"},
		"a record in no pool":           {func(s *scene) { s.editRecord(4, func(r *ledger.Record) { r.Pool = "none" }) }, "block-changed@4 bad-signature@4"},
		"a wrong key":                   {func(s *scene) { copy(s.point("keys/", 2, key), s.point("keys/", 0, key)) }, "key-wrong@3"},
		"a key that is no point":        {func(s *scene) { s.point("keys/", 1, key)[0] = 1 }, "key-wrong@2"},
		"a wrong shard":                 {func(s *scene) { copy(s.point("shards/", 5, shard), s.point("shards/", 6, shard)) }, "shard-wrong@0"},
		"a key gone with no tombstone":  {func(s *scene) { clear(s.point("keys/", 5, key)) }, "key-missing@6"},
		"a tombstone gone":              {func(s *scene) { delete(s.Public, "tombstone/"+s.ids[5].String()) }, "key-missing@5 blob-missing@5"},
		"a key that outlives its owner": {func(s *scene) { copy(s.point("keys/", 4, key), s.point("keys/", 0, key)) }, "key-kept@5"},
		"a forged tombstone": {func(s *scene) {
			clear(s.point("keys/", 1, key))
			s.Public["tombstone/"+s.ids[2].String()] = s.Public["tombstone/"+s.ids[5].String()]
		}, "bad-tombstone@2"},
		"a rewritten epoch": {func(s *scene) {
			k := fmt.Sprintf("epoch/standard/%020d", 2)
			s.Public[k] = testnet.Edit(s.Public[k], func(e *ledger.Epoch) { e.PreparedBy = "InsurerMSP/keeper" })
		}, "bad-epoch@0"},
		"a record that is never linked": {func(s *scene) {
			s.Put(s.Hooked(testnet.Hospital, testnet.Drop("Link", new(client.Call)), nil).Owner(crypto.NewSeed()), client.DefaultPool)
			s.AuditPasses()
			time.Sleep(time.Hour)
			s.State = s.Sim.State()
		}, "unlinked@0"},
		"too few endorsers": {func(s *scene) { s.editCheckpoint(func(c *ledger.Checkpoint) { c.Endorsements[1] = c.Endorsements[0] }) }, "bad-checkpoint@0"},
		"a false proof of work": {func(s *scene) {
			s.editCheckpoint(func(c *ledger.Checkpoint) { c.Work = ledger.Work{Bits: 40, Nonce: 1} })
		}, "bad-work@0"},
	} {
		t.Run(name, func(t *testing.T) {
			testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
				s := newScene(n)
				c.spoil(s)
				n.Sim.Restore(s.State)
				var got []string
				for _, fault := range must.Get(client.New(s.config).Auditor().Audit(t.Context(), client.AuditOptions{})).Faults {
					got = append(got, fmt.Sprintf("%s@%d", fault.Kind, fault.Block))
					if fault.Block > 0 && fault.Record != (ledger.ID{}) && fault.Record != s.ids[fault.Block] {
						t.Errorf("the wrong record: %v", fault)
					}
					if fault.Kind == audit.ShardWrong && !strings.HasPrefix(fault.Detail, "shard 5 ") {
						t.Errorf("the wrong shard: %v", fault)
					}
				}
				if got := strings.Join(slices.Compact(got), " "); got != c.want {
					t.Errorf("got %q, want %q", got, c.want)
				}
			})
		})
	}
}

func TestAuditSurvivesARotationAndAnErasure(t *testing.T) {
	n := testnet.InProcess(t)
	owner := n.Owner()
	ids, disturbed := n.PutMany(owner, client.DefaultPool, 3), 0
	auditor := n.Hooked(testnet.Lab, nil, testnet.On("GetKeys", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		if disturbed++; disturbed == 1 {
			must.Get(owner.Erase(t.Context(), ids[0]))
			n.Rotate(client.DefaultPool)
			defer n.Rotate(client.DefaultPool)
		}
		return send(call)
	})).Auditor()
	if report := must.Get(auditor.Audit(t.Context(), client.AuditOptions{})); len(report.Faults) > 0 || report.Checked.Keys != 2 {
		t.Fatalf("%+v", report)
	}
}

func TestAuditResumesAndChecksOneRecord(t *testing.T) {
	n := testnet.InProcess(t)
	s, auditor, ctx := newScene(n), n.Client(testnet.Lab).Auditor(), t.Context()
	var options client.AuditOptions
	options.Reached = func(head ledger.Head) { options.From = head }
	must.Get(auditor.Audit(ctx, options))
	n.Put(n.Owner(), client.DefaultPool)
	if report := must.Get(auditor.Audit(ctx, options)); len(report.Faults) > 0 || report.Checked.Blocks != 1 || options.From.Length != 7 {
		t.Fatalf("%+v", report)
	}
	clear(s.point("keys/", 2, crypto.KeySize))
	n.Sim.Restore(s.State)
	for _, want := range []audit.Kind{audit.Truncated, audit.Fork} {
		if faults := must.Get(auditor.Audit(ctx, options)).Faults; len(faults) != 1 || faults[0].Kind != want {
			t.Fatalf("want %s, got %v", want, faults)
		}
		n.Put(n.Owner(), client.DefaultPool)
	}
	for height, want := range map[int]int{2: 0, 3: 1, 5: 0} {
		if report := must.Get(auditor.AuditRecord(ctx, s.ids[height])); len(report.Faults) != want {
			t.Errorf("block %d: %v", height, report.Faults)
		}
	}
	if failed := testnet.Decode[wire.ControlReport](n.Query("VerifyControlShards", 1, 100)).Failed; !slices.Equal(failed, s.ids[3:4]) {
		t.Errorf("the chaincode's own check names %v", failed)
	}
}

func TestAuditReportsLateEpochs(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		pool := n.Pool(4, ledger.Schedule{Period: ledger.Duration(time.Minute)})
		time.Sleep(time.Hour)
		n.Rotate(pool)
		if report := n.AuditPasses(); len(report.Pools[1].Late) != 1 || !strings.Contains(report.Warnings[0], "59m") {
			t.Fatalf("%+v", report)
		}
	})
}

func TestExportsExtendOnlyTheirOwnHistory(t *testing.T) {
	n := testnet.InProcess(t)
	s, auditor := newScene(n), n.Client(testnet.Lab).Auditor()
	verify := func(earlier *ledger.Checkpoint) (kinds []audit.Kind) {
		var export bytes.Buffer
		must.Get(auditor.Audit(t.Context(), client.AuditOptions{Export: &export, WorkBits: 8}))
		for _, secret := range [][]byte{n.Keys(s.ids[1])[0].Key, n.Shards(client.DefaultPool)[:crypto.ShardSize]} {
			if bytes.Contains(export.Bytes(), secret) {
				t.Fatal("the export holds a key or a shard")
			}
		}
		for _, fault := range must.Get(audit.Verify(t.Context(), &export, audit.Options{Trust: s.config.Trust, Extends: earlier, MinWork: 8})).Faults {
			kinds = append(kinds, fault.Kind)
		}
		return kinds
	}
	grow := func() { n.Put(n.Owner(), client.DefaultPool); n.Rotate(client.DefaultPool) }
	grow()
	earlier := must.Get(auditor.Checkpoint(t.Context(), 0))
	for i, step := range []struct {
		do   func()
		want []audit.Kind
	}{{grow, nil}, {func() { n.Sim.Restore(s.State) }, []audit.Kind{audit.Truncated, audit.Truncated}}, {grow, []audit.Kind{audit.Fork, audit.Fork}}} {
		if step.do(); !slices.Equal(verify(&earlier), step.want) {
			t.Errorf("step %d: got %v", i, verify(&earlier))
		}
	}
}

func TestAuditEndsOnAListThatDoesNot(t *testing.T) {
	n := testnet.InProcess(t)
	id := n.Put(n.Owner(), client.DefaultPool)
	auditor := n.Hooked(testnet.Lab, nil, testnet.Lie("GetRecordIDs", func(ids *[]ledger.ID) { *ids = []ledger.ID{id} })).Auditor()
	n.Refused(testnet.Second(auditor.Audit(t.Context(), client.AuditOptions{})), ledger.ErrIntegrity)
}

func TestAnUnreadCiphertextHidesNoFault(t *testing.T) {
	n := testnet.InProcess(t)
	s := newScene(n)
	clear(s.point("keys/", 2, crypto.KeySize))
	n.Sim.Restore(s.State)
	auditor := n.Trusting(testnet.Lab, nil, testnet.On("GetInline", func(client.Call, func(client.Call) ([]byte, error)) ([]byte, error) {
		return nil, ledger.ErrUnavailable
	})).Auditor()
	report, err := auditor.Audit(t.Context(), client.AuditOptions{})
	if n.Refused(err, ledger.ErrUnavailable); len(report.Faults) != 1 || report.Faults[0].Kind != audit.KeyMissing {
		t.Fatal(report.Faults)
	}
}

func TestANegativeSizeIsAFault(t *testing.T) {
	n := testnet.InProcess(t)
	s := newScene(n)
	s.editRecord(1, func(r *ledger.Record) { r.Size = -2 })
	n.Sim.Restore(s.State)
	faults := must.Get(n.Client(testnet.Lab).Auditor().Audit(t.Context(), client.AuditOptions{})).Faults
	if !slices.ContainsFunc(faults, func(f audit.Fault) bool { return f.Kind == audit.BadRecord && f.Block == 1 }) {
		t.Fatal(faults)
	}
}
