package conformance

import (
	"bytes"
	"context"
	"encoding/hex"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestDishonestRotations(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		shardCount, records := testnet.Repeat(1024, 4096), testnet.Repeat(600, 2048)
		ctx, name, owner, c := t.Context(), n.Pool(shardCount, ledger.Schedule{}), n.Owner(), n.Client(testnet.Lab)
		first := must.Get(c.Pool(ctx, name)).Epoch.Anchors
		n.Rotate(name)
		ids := n.PutMany(owner, name, records)
		pool := must.Get(c.Pool(ctx, name))
		anchors, shards := must.Get(crypto.ParseAnchors(pool.Epoch.Anchors)), must.Get(crypto.ParseShards(n.Shards(name)))
		keys := must.Get(crypto.ParseEncapsulatedKeys(n.Query("GetKeyPages", name, 2, 0, records)))
		begin := func(revision uint64, anchors []byte) client.Call {
			return testnet.Call("BeginRotation", nil, name, revision, hex.EncodeToString(anchors))
		}
		bad := func(what string, call client.Call) { refuse(n, what, testnet.KeeperA, call, ledger.ErrBadRotation) }

		earlier, r := crypto.NewRatio(), crypto.NewRatio()
		bad("ratio 1", begin(pool.Revision, anchors.Bytes()))
		bad("a return to an earlier epoch", begin(pool.Revision, first))
		bad("a return to time-key 1", begin(pool.Revision, crypto.Origin().Bytes()))
		bad("anchors of two ratios", begin(pool.Revision, slices.Concat(r.Anchors(anchors).Bytes()[:crypto.ShardSize], earlier.Anchors(anchors).Bytes()[crypto.ShardSize:])))
		submit(n, testnet.KeeperA, begin(pool.Revision, earlier.Anchors(anchors).Bytes()))
		submit(n, testnet.KeeperA, begin(pool.Revision+1, r.Anchors(anchors).Bytes()))
		attempt := pool.Revision + 2
		sendShards := func(s []crypto.Shard) client.Call {
			return testnet.Call("PrepareShards", crypto.Join(s), name, attempt, 0)
		}
		sendKeys := func(from int, k []crypto.EncapsulatedKey) client.Call {
			return testnet.Call("PrepareKeys", crypto.Join(k), name, attempt, from)
		}
		sendHinted := func(from int, k, hintedAs []crypto.EncapsulatedKey) client.Call {
			hints := slices.Concat(lists.Map(hintedAs, crypto.EncapsulatedKey.Hint)...)
			return testnet.Call("PrepareKeys", wire.KeyUpload{Successors: crypto.Join(k), Hints: hints, SuccessorHints: hints}.Bytes(), name, attempt, from)
		}
		incomplete := func(what string) {
			refuse(n, "finishing "+what, testnet.KeeperA, testnet.Call("FinishRotation", nil, name, attempt), ledger.ErrNotReady)
			refuse(n, "committing "+what, testnet.KeeperA, testnet.Call("CommitRotation", nil, name, attempt), ledger.ErrNotReady)
		}

		ownShards, ownKeys, covered := ratioForEachIndex(n, shards, keys, ids)
		bad("shards with a ratio for each index", sendShards(ownShards))
		bad("keys with a ratio for each index", sendKeys(0, ownKeys))

		goodShards, goodKeys := r.Shards(shards), r.Keys(keys)
		uncovered := slices.Index(covered, false)
		bad("one wrong shard that no control shard covers", sendShards(with(goodShards, uncovered, ownShards[uncovered])))
		bad("shards left out", sendShards(goodShards[:shardCount-256]))
		bad("shards of another attempt", sendShards(earlier.Shards(shards)))
		incomplete("with no shards")
		submit(n, testnet.KeeperA, sendShards(goodShards))
		bad("shards sent twice", sendShards(goodShards))

		bad("one wrong key among many", sendKeys(0, with(goodKeys, 334, ownKeys[334])))
		bad("one wrong key with the right key's hint", sendHinted(0, with(goodKeys, 334, ownKeys[334]), goodKeys))
		bad("two keys swapped", sendKeys(0, with(with(goodKeys, 7, goodKeys[590]), 590, goodKeys[7])))
		bad("keys of another attempt", sendKeys(0, earlier.Keys(keys[:256])))
		refuse(n, "a page for the abandoned attempt", testnet.KeeperA, testnet.Call("PrepareKeys", crypto.Join(earlier.Keys(keys[:256])), name, attempt-1, 0), ledger.ErrStale)
		refuse(n, "another keeper's page", testnet.KeeperB, sendKeys(0, goodKeys), ledger.ErrForbidden)
		submit(n, testnet.KeeperA, sendKeys(0, goodKeys[:256]))
		bad("a page sent twice", sendKeys(0, goodKeys[:256]))
		bad("a page sent again as the next", sendKeys(256, goodKeys[:256]))
		bad("a page left out", sendKeys(512, goodKeys[512:]))
		bad("a page left out in silence", sendKeys(256, goodKeys[512:]))
		submit(n, testnet.KeeperA, sendHinted(256, goodKeys[256:records-1], ownKeys[256:records-1])) // wrong hints change no result
		incomplete("with one key missing")
		if !bytes.Equal(n.Shards(name), crypto.Join(shards)) || !bytes.Equal(n.Query("GetKeyPages", name, 2, 0, records), crypto.Join(keys)) {
			t.Fatal("the current epoch has changed")
		}

		submit(n, testnet.KeeperA, sendKeys(records-1, goodKeys[records-1:]))
		submit(n, testnet.KeeperA, testnet.Call("FinishRotation", nil, name, attempt))
		n.Rotate(name)
		n.Opens(owner, ids[0], ids[334], ids[records-1])
		n.AuditPasses()
	})
}

func with[T any](items []T, at int, item T) []T {
	items = slices.Clone(items)
	items[at] = item
	return items
}

// ratioForEachIndex is the rotation that control shards alone would let through, and shows that they do.
func ratioForEachIndex(n *testnet.Net, shards []crypto.Shard, keys []crypto.EncapsulatedKey, ids []ledger.ID) (next []crypto.Shard, nextKeys []crypto.EncapsulatedKey, covered []bool) {
	ratios, covered := make([]crypto.Ratio, len(shards)), make([]bool, len(shards))
	for i := range shards {
		ratios[i] = crypto.NewRatio()
		next = append(next, ratios[i].Shards(shards[i:i+1])...)
	}
	indexOf := map[string]int{}
	for i, key := range n.Keys(ids...) {
		indexOf[string(key.Key)] = ids[i].ControlIndex(len(shards))
	}
	var before, after []crypto.Control
	for slot, key := range keys {
		c := indexOf[string(key.Bytes())]
		nextKeys, covered[c] = append(nextKeys, ratios[c].Keys(keys[slot:slot+1])...), true
		before, after = append(before, crypto.Control{Index: c, Shard: shards[c], Key: key}), append(after, crypto.Control{Index: c, Shard: next[c], Key: nextKeys[slot]})
	}
	if !slices.Equal(crypto.ControlShards(before), crypto.ControlShards(after)) {
		n.Fatal("a ratio for each index should pass every control shard")
	}
	return next, nextKeys, covered
}

func TestWorkGoesOnDuringRacingRotations(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		pool, seed := n.Pool(8, ledger.Schedule{}), crypto.NewSeed()
		insurer, _ := n.Provider(testnet.Insurer)
		rotating, stop := context.WithCancel(t.Context())
		var keepers, users sync.WaitGroup
		for _, profile := range []string{testnet.KeeperA, testnet.KeeperB} {
			keeper := n.Client(profile).Keeper()
			keepers.Go(func() {
				for range 4 {
					if _, err := keeper.Rotate(t.Context(), pool); err != nil {
						t.Errorf("%s: %v", profile, err)
					}
					time.Sleep(30 * time.Millisecond)
				}
			})
		}
		stored := make([][]ledger.ID, 3)
		for device := range stored {
			owner := n.Client(testnet.Hospital).Owner(seed) // devices with one key
			users.Go(func() {
				for len(stored[device]) < 2 || rotating.Err() == nil {
					id := n.Put(owner, pool)
					stored[device] = append(stored[device], id)
					access := must.Get(owner.Grant(t.Context(), insurer.Name(), []ledger.ID{id}, client.GrantOptions{}))[0]
					err := n.Read(insurer, id)
					if err != nil && (ledger.CodeOf(err) != ledger.ErrExpired || must.Get(n.Client(testnet.Insurer).Pool(t.Context(), pool)).Epoch.Number == access.Epoch) {
						t.Errorf("a live grant: %v", err)
					}
				}
			})
		}
		keepers.Wait()
		stop()
		users.Wait()
		owner := n.Client(testnet.Lab).Owner(seed)
		if found, all := len(must.Get(owner.Records(t.Context()))), slices.Concat(stored...); found != len(all) {
			t.Fatalf("%d records were stored, and the key finds %d", len(all), found)
		}
		n.Opens(owner, slices.Concat(stored...)...)
		n.AuditPasses()
	})
}

func TestAnyMemberCommitsAnOverdueEpoch(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, name, member := t.Context(), n.Pool(8, ledger.Schedule{}), n.Client(testnet.Insurer)
		tune := func(period time.Duration) {
			must.Do(n.Client(testnet.Admin).Admin().TunePool(ctx, name, ledger.Schedule{Period: ledger.Duration(period), Stall: ledger.Duration(time.Minute)}))
		}
		must.Do(n.Client(testnet.KeeperA).Keeper().Prepare(ctx, name))
		n.Refused(testnet.Second(member.Keeper().Rotate(ctx, name)), ledger.ErrForbidden)
		tune(time.Second)
		defer tune(0)
		time.Sleep(time.Second)
		if epoch := must.Get(member.Keeper().Rotate(ctx, name)); epoch.Number != 2 || epoch.CommittedBy != member.Identity().Name() {
			t.Fatalf("got %+v", epoch)
		}
	})
}
