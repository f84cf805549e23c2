package conformance

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// These pass when a member keeps a direct grant alive across rotations. docs/security.md states each as a limit.

// A kept grant is what the insurer has of one record.
type kept struct {
	*testnet.Net
	pool       string
	key        []byte
	record     ledger.Record
	ciphertext []byte
}

func keepGrant(n *testnet.Net, pool string) kept {
	seed := crypto.NewSeed()
	id := n.Put(n.Client(testnet.Hospital).Owner(seed), pool)
	record := must.Get(n.Client(testnet.Lab).Entry(n.Context(), id)).Record
	return kept{n, pool, unlock(n, seed, id).Bytes(), record, n.Ciphertext(record)}
}

func (k kept) opens(key, shards []byte) bool {
	return decrypt(k.Net, must.Get(crypto.ParseUnlockedKey(key)), k.record, k.ciphertext, shards) == nil
}

// outlives requires that the plain grant is dead, and that key opens the record with today's shards.
func (k kept) outlives(key []byte) {
	k.Helper()
	if shards := k.Shards(k.pool); k.opens(k.key, shards) || !k.opens(key, shards) {
		k.Fatal("the limit is not shown")
	}
	k.AuditPasses()
}

func (k kept) state() wire.PoolState {
	return testnet.Decode[wire.PoolState](k.Query("GetPool", k.pool))
}

// prepare makes the next epoch from any anchors, shards and keys that belong together.
func (k kept) prepare(profile string, ratio crypto.Ratio, anchors crypto.Anchors, shards, keys []byte) {
	attempt := k.state().Revision + 1
	submit(k.Net, profile, testnet.Call("BeginRotation", nil, k.pool, attempt-1, hex.EncodeToString(ratio.Anchors(anchors).Bytes())))
	submit(k.Net, profile, testnet.Call("PrepareShards", crypto.Join(ratio.Shards(must.Get(crypto.ParseShards(shards)))), k.pool, attempt, 0))
	if keys != nil {
		submit(k.Net, profile, testnet.Call("PrepareKeys", carry(ratio, keys), k.pool, attempt, 0))
	}
	submit(k.Net, profile, testnet.Call("FinishRotation", nil, k.pool, attempt))
	submit(k.Net, profile, testnet.Call("CommitRotation", nil, k.pool, attempt))
}

func carry(ratio crypto.Ratio, keys []byte) []byte {
	return crypto.Join(ratio.Keys(must.Get(crypto.ParseEncapsulatedKeys(keys))))
}

func TestLimitAGrantPublishedAsAKeyIsCarriedAlong(t *testing.T) {
	k := keepGrant(testnet.InProcess(t), client.DefaultPool)
	private := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	public := private[ed25519.SeedSize:]
	note, pool := []byte{1}, k.state()
	r := ledger.Record{ID: ledger.IDOf(ledger.PublicKey(public)), Pool: k.pool, Width: crypto.MinWidth, SigningKey: ledger.PublicKey(public), NoteDigest: sha256.Sum256(note), CiphertextDigest: sha256.Sum256(nil)}
	index := r.ID.ControlIndex(pool.Shards)
	control := crypto.ControlShards([]crypto.Control{{Index: index, Shard: must.Get(crypto.ParseShards(k.Shards(k.pool)))[index], Key: must.Get(crypto.ParseEncapsulatedKey(k.key))}})[0]
	r.ControlShard = control[:]
	r.Signature = ed25519.Sign(private, r.SignedBytes(must.Get(k.Client(testnet.Lab).LedgerID(t.Context()))))
	submit(k.Net, testnet.Insurer, testnet.Call("Publish", encode([]wire.Submission{{Key: k.key, Note: note}}), k.pool, pool.Revision, string(encode([]ledger.Record{r}))))
	for range 2 {
		k.Rotate(k.pool)
		k.outlives(k.Keys(r.ID)[0].Key)
	}
}

func TestLimitAKeeperRotatesWhatItsPeerSends(t *testing.T) {
	k := keepGrant(testnet.InProcess(t), client.DefaultPool)
	var carried []byte
	must.Get(k.Hooked(testnet.KeeperA, once("PrepareKeys", func(call client.Call, _ send) ([]byte, error) {
		carried = wire.ParseKeyUpload(call.Private).Successors
		return nil, ledger.ErrNotReady
	}), once("GetKeyPages", func(client.Call, send) ([]byte, error) { return bytes.Clone(k.key), nil })).Keeper().Rotate(t.Context(), k.pool))
	k.outlives(carried)
}

func TestLimitAKeeperRewindsPastAnHonestOne(t *testing.T) {
	k, ratio := keepGrant(testnet.InProcess(t), client.DefaultPool), crypto.NewRatio()
	anchors, shards, keys := must.Get(crypto.ParseAnchors(k.state().Epoch.Anchors)), k.Shards(k.pool), k.Keys(k.record.ID)[0].Key
	k.Rotate(k.pool) // whose keeper forgets its ratio
	k.prepare("insurer-keeper", ratio, anchors, shards, keys)
	k.outlives(carry(ratio, k.key))
}

func TestLimitTheFirstRatioIsTheTimeKey(t *testing.T) {
	n, ratio, origin := testnet.InProcess(t), crypto.NewRatio(), crypto.OriginShards(8)
	settings := ledger.PoolSettings{Name: "own", Shards: len(origin), MinWidth: crypto.MinWidth, Schedule: ledger.Schedule{Stall: stock.Stall}}
	submit(n, "insurer-admin", testnet.Call("CreatePool", nil, string(encode(settings))))
	kept{Net: n, pool: "own"}.prepare("insurer-admin", ratio, crypto.Origin(), crypto.Join(origin), nil)
	k := keepGrant(n, "own")
	n.Rotate("own")
	if k.opens(k.key, n.Shards("own")) || !k.opens(k.key, crypto.Join(ratio.Shards(origin))) {
		t.Fatal("the limit is not shown")
	}
}
