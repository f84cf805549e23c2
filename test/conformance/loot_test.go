package conformance

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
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

// A thief is the insurer, with its provider's key file and all that its peer ever stored. It follows docs/spec.md, not the SDK.
type thief struct {
	n        *testnet.Net
	seed     crypto.Seed
	ledgerID ledger.Hash
	since    uint64

	record     ledger.Record
	order      wire.Order
	encoded    []byte // K1
	ciphertext []byte
	shards     []byte
	stored     [][]byte
}

func newThief(n *testnet.Net, seed crypto.Seed) *thief {
	return &thief{n: n, seed: seed, ledgerID: must.Get(n.Client(testnet.Insurer).LedgerID(n.Context())), since: n.Height()}
}

func held(n *testnet.Net, id ledger.ID) wire.Held {
	return testnet.Decode[[]wire.Held](must.Get(n.Config(testnet.Insurer).Ledger.Evaluate(n.Context(), testnet.Call("GetGrants", nil, `["`+id.String()+`"]`))))[0]
}

// note keeps what any granted provider can ask for.
func (th *thief) note(id ledger.ID) {
	grant := held(th.n, id)
	th.record, th.order, th.encoded = grant.Entry.Record, *grant.Order, grant.Key
	th.ciphertext, th.shards = th.n.Ciphertext(th.record), th.n.Shards(th.record.Pool)
	th.copyPeer()
}

func (th *thief) copyPeer() {
	for _, value := range th.n.Stored(testnet.Insurer, th.since) {
		th.stored = append(th.stored, value)
		for _, text := range regexp.MustCompile(`[\w+/]{100,}=*`).FindAll(value, -1) {
			decoded, _ := base64.StdEncoding.AppendDecode(nil, text)
			th.stored = append(th.stored, decoded)
		}
	}
}

// unseal tries a key on everything.
func (th *thief) unseal(key crypto.SealingKey, context []byte) []byte {
	for _, value := range th.stored {
		if padded, err := key.Open(context, value); err == nil {
			return padded[4:][:binary.BigEndian.Uint32(padded)]
		}
	}
	return nil
}

func (th *thief) terms(kind string) codec.Message {
	o := th.order
	return codec.New(kind, th.ledgerID).Fixed(o.Record[:]).Uint(o.Sequence).String(o.Provider).Uint(o.Epoch).Time(o.Until)
}

// partials are all that the stewards' keys give, and all that any key of the thief's opens of the answers to a claim.
func (th *thief) partials(claim ledger.Hash, stewards ...*testnet.Steward) map[int]crypto.Partial {
	found, keys := map[int]crypto.Partial{}, []crypto.SealingKey{th.seed.Keyring(th.ledgerID).ProviderKey()}
	for _, steward := range stewards {
		keys = append(keys, steward.Seed.Keyring(th.ledgerID).StewardKey())
	}
	for at, share := range th.order.Standing.Shares {
		for _, key := range keys {
			if opened := th.unseal(key, th.terms("share").String(share.Organisation)); opened != nil {
				found[at] = must.Get(crypto.ParseShare(opened)).Answer(must.Get(crypto.ParseEncapsulatedKey(th.encoded)))
			}
			if opened := th.unseal(key, codec.New("partials", th.ledgerID).Fixed(claim[:]).String(share.Organisation)); opened != nil {
				found[at] = must.Get(crypto.ParsePartial(opened[1:]))
			}
		}
	}
	return found
}

func (th *thief) combiner() []byte {
	opened := th.unseal(th.seed.Keyring(th.ledgerID).ProviderKey(), th.terms("combiner"))
	return opened[4:][:binary.BigEndian.Uint32(opened)]
}

// opens combines what it has. Where that is too little, it lets each answer stand in for the rest.
func (th *thief) opens(combiner []byte, partials map[int]crypto.Partial) bool {
	for _, spare := range partials {
		padded := maps.Clone(partials)
		for at := 0; len(padded) < th.order.Standing.Threshold; at++ {
			if _, has := padded[at]; !has {
				padded[at] = spare
			}
		}
		if key, _ := must.Get(crypto.ParseCombiner(combiner)).Unlock(padded); decrypt(th.n, key, th.record, th.ciphertext, th.shards) == nil {
			return true
		}
	}
	return false
}

func TestWhatAThiefCanOpen(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, stewards, pool, owner := t.Context(), n.Stewards(), n.Pool(4, ledger.Schedule{}), n.Owner()
		insurer, seed := n.Provider(testnet.Insurer)
		own, th := stewards[2], newThief(n, seed)
		ids := n.PutMany(owner, pool, 2)
		n.Stand(owner, insurer.Name(), time.Hour, ids...)

		th.note(ids[0])
		if r := must.Get(owner.Revoke(ctx, ids[0], insurer.Name())); !r.NeverReleased || !r.Dead {
			t.Errorf("%+v", r)
		}
		n.Refused(n.Read(insurer, ids[0]), ledger.ErrRevoked)
		if alone := th.partials(ledger.Hash{}, own); len(alone) != 1 || th.opens(th.combiner(), alone) {
			t.Errorf("unclaimed and revoked, it has %d answers, or opens", len(alone))
		}
		// The limit: t stewards' keys, with the provider's, open it.
		if !th.opens(th.combiner(), th.partials(ledger.Hash{}, own, stewards[0])) {
			t.Error("two stewards and the provider should open it")
		}
		// All stewards together lack b. Here they guess another grant's.
		all := th.partials(ledger.Hash{}, stewards...)
		first := *th
		if th.note(ids[1]); len(all) != 3 || first.opens(th.combiner(), all) || bytes.Equal(first.combiner()[:32], th.combiner()[:32]) {
			t.Errorf("the stewards have %d answers, or open it", len(all))
		}

		var claim client.Call
		n.Opens(n.Hooked(testnet.Insurer, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
			claim = call
			return send(call)
		}, nil).Provider(seed), ids[1])
		request := testnet.Decode[wire.KeyRequest](claim.Private)
		th.copyPeer()
		if after := th.partials(wire.ClaimID(th.ledgerID, insurer.Name(), request.Key), own); len(after) != 1 || th.opens(th.combiner(), after) {
			t.Errorf("after a claim, it has %d answers, or opens", len(after))
		}

		// That rests on the claim's key being gone: with one from the key file, the same theft works.
		request.Key = seed.Keyring(th.ledgerID).ProviderKey().Public()
		submit(n, testnet.Insurer, testnet.Call("Claim", must.Get(json.Marshal(request))))
		id := wire.ClaimID(th.ledgerID, insurer.Name(), request.Key)
		n.Eventually("the answers", func() bool { return len(testnet.Decode[wire.Answers](n.Query("GetAnswers", id)).Sealed) == 3 })
		n.Eventually("the insurer's peer to have them", func() bool { th.copyPeer(); return len(th.partials(id)) >= 2 })
		if !th.opens(th.combiner(), th.partials(id)) {
			t.Error("a claim with a kept key should open it")
		}

		// A claimed key dies with its epoch, and a sweep purges the answers but not the history.
		n.Rotate(pool)
		if th.shards = n.Shards(pool); th.opens(th.combiner(), th.partials(id)) {
			t.Error("a claimed key outlived its epoch")
		}
		n.Eventually("the answers' purge", func() bool { th.stored = nil; th.copyPeer(); return len(th.partials(id)) == 0 })
		if history := must.Get(owner.History(ctx, ids[1])); len(slices.DeleteFunc(history, func(e client.Event) bool { return e.Kind != wire.Claim })) != 2 {
			t.Errorf("%+v", history)
		}

		// Revocation has purged the first record's shares, and erasure purges the second's.
		if first.stored = th.stored; len(first.partials(ledger.Hash{}, stewards...)) != 0 || len(th.partials(ledger.Hash{}, stewards...)) != 3 {
			t.Error("a revoked grant's shares are still served, or a live one's are not")
		}
		must.Get(owner.Erase(ctx, ids[1]))
		n.Eventually("the shares' purge", func() bool { th.stored = nil; th.copyPeer(); return len(th.partials(ledger.Hash{}, stewards...)) == 0 })
	})
}
