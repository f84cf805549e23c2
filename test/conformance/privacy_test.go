package conformance

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// holds looks for bytes as they are, in hexadecimal, and in base64 at any alignment.
func holds(haystack, needle []byte) bool {
	forms := [][]byte{needle, hex.AppendEncode(nil, needle)}
	for skip := range 3 {
		forms = append(forms, base64.StdEncoding.AppendEncode(nil, needle[skip:skip+(len(needle)-skip)/3*3]))
	}
	return slices.ContainsFunc(forms, func(form []byte) bool { return bytes.Contains(haystack, form) })
}

// unlock gives the very key that a grant of this epoch carries.
func unlock(n *testnet.Net, seed crypto.Seed, id ledger.ID) crypto.UnlockedKey {
	keyring, counter := n.KeysOf(seed, id)
	return keyring.OwnerKey(counter).Unlock(must.Get(crypto.ParseEncapsulatedKey(n.Keys(id)[0].Key)))
}

// decrypt asks nobody's permission.
func decrypt(n *testnet.Net, key crypto.UnlockedKey, record ledger.Record, ciphertext, shards []byte) error {
	return key.Decrypt(n.Context(), io.Discard, bytes.NewReader(ciphertext), record.Shape(), must.Get(crypto.ParseShards(shards)), record.PlaintextDigest)
}

func sealedGrant(n *testnet.Net, id ledger.ID) []byte {
	return testnet.Decode[wire.SealedGrant](must.Get(n.Config(testnet.Insurer).Ledger.Evaluate(n.Context(), testnet.Call("GetGrant", nil, id)))).Sealed
}

func TestRevocationIsCryptographic(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		pool, seed, c := n.Pool(8, ledger.Schedule{}), crypto.NewSeed(), n.Client(testnet.Hospital)
		ids := n.PutMany(c.Owner(seed), pool, 2)
		record := must.Get(c.Entry(t.Context(), ids[0])).Record
		kept, ciphertext, oldShards := unlock(n, seed, ids[0]), n.Ciphertext(record), n.Shards(pool)
		must.Do(decrypt(n, kept, record, ciphertext, oldShards))
		if err := decrypt(n, unlock(n, seed, ids[1]), record, ciphertext, oldShards); !errors.Is(err, crypto.ErrDigestMismatch) {
			t.Fatalf("another record's key gave %v", err)
		}
		n.Rotate(pool)
		if err := decrypt(n, kept, record, ciphertext, n.Shards(pool)); !errors.Is(err, crypto.ErrDigestMismatch) {
			t.Fatalf("the kept key gave %v", err)
		}
		must.Do(decrypt(n, unlock(n, seed, ids[0]), record, ciphertext, n.Shards(pool)))
		must.Do(decrypt(n, kept, record, ciphertext, oldShards)) // the limit that the docs state
	})
}

func TestBlocksHoldNoSecret(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		pool, seed, purpose := n.Pool(8, ledger.Schedule{}), crypto.NewSeed(), rand.Text()
		owner := n.Client(testnet.Hospital).Owner(seed)
		insurer, _ := n.Provider(testnet.Insurer)
		id := n.Put(owner, pool)
		name := must.Get(owner.Record(t.Context(), id)).Name
		digest := sha256.Sum256(testnet.Content(name))
		never := map[string][]byte{"plaintext": testnet.Content(name)[:30], "its SHA-256": digest[:], "file name": []byte(name), "purpose": []byte(purpose), "seed": seed[:]}
		offChain := map[string][]byte{}
		for _, epoch := range []string{"first", "second"} {
			must.Do(insurer.Request(t.Context(), id, purpose))
			n.Grant(owner, insurer, id)
			n.Opens(insurer, id)
			never[epoch+" unlocked key"], offChain[epoch+" key"], offChain[epoch+" grant"] = unlock(n, seed, id).Bytes(), n.Keys(id)[0].Key, sealedGrant(n, id)
			for shard := range slices.Chunk(n.Shards(pool), crypto.ShardSize) {
				offChain["shard "+hex.EncodeToString(shard[:4])] = shard
			}
			n.Rotate(pool)
		}
		blocks, private := n.Blocks(), n.Replay()
		if !holds(blocks, id[:]) || (n.Sim == nil && len(n.BlockFiles()) < 4) {
			t.Fatal("the search does not see the blocks of the orderer and of three peers")
		}
		for what, secret := range never {
			if offChain[what] = secret; holds(private, secret) {
				t.Errorf("the private data holds the %s in the clear", what)
			}
		}
		for what, secret := range offChain {
			if holds(blocks, secret) {
				t.Errorf("the blocks hold the %s", what)
			}
		}
	})
}

func TestReplayYieldsNothingOld(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		pool, owner, keeper := n.Pool(8, ledger.Schedule{}), n.Owner(), n.Client(testnet.KeeperA).Keeper()
		insurer, _ := n.Provider(testnet.Insurer)
		var shards, rest [][]byte
		for range 2 {
			id := n.Put(owner, pool)
			must.Do(keeper.Prepare(t.Context(), pool))
			unlinked := n.Put(n.Hooked(testnet.Hospital, testnet.Drop("Link", new(client.Call)), nil).Owner(crypto.NewSeed()), pool)
			n.Grant(owner, insurer, id)
			current := [][]byte{n.Keys(id)[0].Key, n.Keys(unlinked)[0].Key, sealedGrant(n, id), n.Shards(pool)[:crypto.ShardSize]}
			if replay := n.Replay(); slices.ContainsFunc(current, func(b []byte) bool { return !holds(replay, b) }) {
				t.Fatal("the replay does not even show what is current")
			}
			shards, rest = slices.AppendSeq(shards, slices.Chunk(n.Shards(pool), crypto.ShardSize)), append(rest, current...)

			must.Get(keeper.Commit(t.Context(), pool))
			requireGone(t, "an old shard after the commit", n.Replay(), shards...)
			must.Do(keeper.Sweep(t.Context(), pool))
			requireGone(t, "an old key or grant after the sweep", n.Replay(), rest...)
		}
	})
}

func requireGone(t *testing.T, what string, replay []byte, secrets ...[]byte) {
	t.Helper()
	if at := slices.IndexFunc(secrets, func(b []byte) bool { return holds(replay, b) }); at >= 0 {
		t.Fatalf("the replay yields %s (number %d)", what, at)
	}
}

func TestErasingAnUnlinkedRecordSparesItsBatch(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		pool := n.Pool(8, ledger.Schedule{})
		must.Do(n.Client(testnet.KeeperA).Keeper().Prepare(t.Context(), pool))
		owner := n.Hooked(testnet.Hospital, testnet.Drop("Link", new(client.Call)), nil).Owner(crypto.NewSeed())
		ids := n.PutMany(owner, pool, 3)
		key := n.Keys(ids[1])[0].Key
		if !holds(n.Replay(), key) {
			t.Fatal("the replay does not even show what is current")
		}
		must.Get(owner.Erase(t.Context(), ids[1]))
		requireGone(t, "the erased key", n.Replay(), key)
		n.Opens(owner, ids[0], ids[2])
		n.Rotate(pool)
		n.Opens(owner, ids[0], ids[2])
		n.AuditPasses()
	})
}

func TestAnErasureThatAFirstRequestOvertookIsInvalid(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, seed := t.Context(), crypto.NewSeed()
		owner := n.Client(testnet.Hospital).Owner(seed)
		insurer, _ := n.Provider(testnet.Insurer)
		id := n.Put(owner, n.Pool(8, ledger.Schedule{}))
		erasure := n.Hold(testnet.Hospital, n.Capture(testnet.Hospital, "Erase", func(c *client.Client) { _, _ = c.Owner(seed).Erase(ctx, id) }))
		must.Do(insurer.Request(ctx, id, "the first that it has"))
		n.Refused(erasure.Submit(), ledger.ErrConflict) // or the request would outlive the record
		must.Get(owner.Erase(ctx, id))
		requireGone(t, "the request", n.Replay(), id[:])
	})
}

func TestErasure(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, seed := t.Context(), n.Pool(8, ledger.Schedule{}), crypto.NewSeed()
		var view wire.View
		c := n.Hooked(testnet.Hospital, nil, testnet.Lie("GetViews", func(views *[]wire.View) { view = (*views)[0] }))
		owner, keeper := c.Owner(seed), n.Client(testnet.KeeperA).Keeper()
		insurer, _ := n.Provider(testnet.Insurer)
		ids := n.PutMany(owner, pool, 3)
		id, record := ids[1], must.Get(c.Entry(ctx, ids[1])).Record
		ciphertext := n.Ciphertext(record)

		// It is erased with a key in an unswept epoch, in this one, and in one under preparation.
		traces := [][]byte{n.Keys(id)[0].Key}
		must.Do(keeper.Prepare(ctx, pool))
		must.Get(keeper.Commit(ctx, pool))
		n.Grant(owner, insurer, id)
		must.Do(insurer.Request(ctx, id, "once more"))
		must.Get(owner.Record(ctx, id))
		traces = append(traces, n.Keys(id)[0].Key, sealedGrant(n, id), view.Note, view.Parties[0].Request)

		down := n.Config(testnet.Hospital)
		down.Blobs = nil
		preparer := n.Hooked(testnet.KeeperA, testnet.On("PrepareKeys", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			at := bytes.Index(n.Query("GetKeyPages", pool, 2, 0, len(ids)), n.Keys(id)[0].Key)
			traces = append(traces, call.Private[at:at+crypto.KeySize])
			defer func() { n.Refused(testnet.Second(client.New(down).Owner(seed).Erase(ctx, id)), ledger.ErrInvalid) }() // cut short at the blob
			return send(call)
		}), nil)
		must.Do(preparer.Keeper().Prepare(ctx, pool))
		requireGone(t, "something of the erased record", n.Replay(), append(traces, id[:])...)

		receipt := must.Get(owner.Erase(ctx, id))
		must.Do(receipt.Verify(receipt.Ledger, &record))
		n.Refused(testnet.Second(n.Config(testnet.Hospital).Blobs.Open(ctx, record.CiphertextDigest)), ledger.ErrNotFound)
		n.Overwrite(record, ciphertext) // a copy that someone kept
		for range 2 {
			n.Refused(n.Read(owner, id), ledger.ErrErased)
			n.Refused(n.Read(insurer, id), ledger.ErrErased)
			n.Refused(testnet.Second(owner.Grant(ctx, insurer.Name(), ids, client.GrantOptions{})), ledger.ErrErased)
			if n.Keys(id)[0].Key != nil {
				t.Fatal("the ledger still has the key")
			}
			n.Opens(owner, ids[0], ids[2])
			n.Rotate(pool)
		}
		n.AuditPasses()
	})
}

func TestRecordsOfOneOwnerShareNothing(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		c, owner, stranger := n.Client(testnet.Hospital), n.Owner(), n.Owner()
		file := testnet.Files(1)[0]
		// The same file each time, so that whatever two of them share is the owner's doing.
		runs := func(o *client.Owner) map[string]bool {
			id := must.Get(o.Put(t.Context(), file, client.PutOptions{Again: true}))
			record := must.Get(c.Entry(t.Context(), id)).Record
			stored := slices.Concat(record.SignedBytes(ledger.Hash{}), record.Signature, n.Keys(id)[0].Key, n.Ciphertext(record))
			found := map[string]bool{}
			for at := range len(stored) - 16 {
				found[string(stored[at:at+16])] = true
			}
			return found
		}
		first, second, other := runs(owner), runs(owner), runs(stranger)
		shared := 0
		for run := range first {
			if second[run] && !other[run] {
				shared++
			}
		}
		if shared > 4 { // a byte or two beside a fixed field can agree by chance
			t.Fatalf("two records of one owner share %d runs of bytes that a stranger's lacks", shared)
		}
	})
}
