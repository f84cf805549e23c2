package conformance

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// What one organisation's peer can say, or do with what it has endorsed.

type send = func(client.Call) ([]byte, error)

func encode[T any](value T) []byte { return must.Get(json.Marshal(value)) }

// once lets a hook act on the first call of a function only.
func once(function string, hook testnet.Hook) testnet.Hook {
	var used atomic.Bool
	return testnet.On(function, func(call client.Call, send send) ([]byte, error) {
		if used.Swap(true) {
			return send(call)
		}
		return hook(call, send)
	})
}

func TestAnEndorserPublishesPartOfABatch(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		seed, rounds := crypto.NewSeed(), 0
		owner := n.Hooked(testnet.Hospital, testnet.On("Publish", func(call client.Call, send send) ([]byte, error) {
			if rounds++; rounds <= 2 { // the first record, and then the last
				records, keys := testnet.Decode[[]ledger.Record]([]byte(call.Args[2])), testnet.Decode[[]wire.Submission](call.Private)
				at := (rounds - 1) * (len(records) - 1)
				submit(n, testnet.Insurer, testnet.Call("Publish", encode(keys[at:at+1]), call.Args[0], call.Args[1], string(encode(records[at:at+1]))))
			}
			return send(call)
		}), nil).Owner(seed)
		ids := n.PutMany(owner, client.DefaultPool, 20)
		if found := must.Get(n.Client(testnet.Lab).Owner(seed).Records(t.Context())); len(found) != 20 {
			t.Fatalf("put reported 20, and the ledger has %d", len(found))
		}
		n.Opens(owner, ids...)
	})
}

func TestAFalseRejectionDeletesNoBlob(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, owner, file := t.Context(), n.Owner(), testnet.Files(1)[0]
		var held client.Call
		for _, commitFirst := range []bool{true, false} {
			address := must.Get(owner.Address(ctx))
			_, err := n.Hooked(testnet.Lab, testnet.On("Publish", func(call client.Call, send send) ([]byte, error) {
				if held = call; commitFirst {
					must.Get(send(call))
				}
				return nil, ledger.ErrInvalid.Errorf("the peers rejected the transaction")
			}), nil).Deposit(ctx, address, file, client.PutOptions{})
			if (err == nil) != commitFirst {
				t.Fatal(err)
			}
			if !commitFirst {
				submit(n, testnet.Insurer, held)
				must.Get(n.Client(testnet.Lab).Link(ctx, client.DefaultPool))
			}
			n.Opens(owner, address.ID())
		}
	})
}

func TestAFalseCommitIsNeverReportedAsDone(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		ctx, seed, keeper := t.Context(), crypto.NewSeed(), n.Client(testnet.KeeperA).Keeper()
		owner, liar := n.Client(testnet.Lab).Owner(seed), func(client.Call, send) ([]byte, error) { return []byte("{}"), nil }
		insurer, _ := n.Provider(testnet.Insurer)
		ids := n.PutMany(owner, client.DefaultPool, 2)
		n.Grant(owner, insurer, ids[0])
		must.Do(insurer.Request(ctx, ids[1], "please"))
		must.Do(keeper.Prepare(ctx, client.DefaultPool))
		c, admin := n.Hooked(testnet.Hospital, liar, nil), n.Hooked(testnet.Admin, liar, nil).Admin()
		fooled := c.Owner(seed)
		for what, err := range map[string]error{
			"put":           testnet.Second(fooled.Put(ctx, testnet.Files(1)[0], client.PutOptions{})),
			"address":       testnet.Second(fooled.Address(ctx)),
			"deposit":       testnet.Second(c.Deposit(ctx, must.Get(owner.Address(ctx)), testnet.Files(1)[0], client.PutOptions{})),
			"grant":         testnet.Second(fooled.Grant(ctx, insurer.Name(), ids[1:], client.GrantOptions{})),
			"deny":          fooled.Deny(ctx, ids[1], insurer.Name()),
			"revoke":        testnet.Second(fooled.Revoke(ctx, ids[0], insurer.Name())),
			"erase":         testnet.Second(fooled.Erase(ctx, ids[0])),
			"register":      n.Hooked(testnet.Insurer, liar, nil).Provider(crypto.NewSeed()).ReplaceKey(ctx),
			"rotate":        testnet.Second(n.Hooked(testnet.KeeperA, liar, nil).Keeper().Rotate(ctx, client.DefaultPool)),
			"remove keeper": admin.RemoveKeeper(ctx, "keeper"),
			"tune":          admin.TunePool(ctx, client.DefaultPool, ledger.Schedule{Stall: ledger.Duration(time.Hour)}),
		} {
			if ledger.CodeOf(err) != ledger.ErrUnknownOutcome {
				t.Errorf("%s: %v", what, err)
			}
		}
		n.Opens(insurer, ids[0])
		revocation, err := n.Hooked(testnet.Hospital, testnet.On("CommitRevocation", liar), nil).Owner(seed).RevokeNow(ctx, ids[0], insurer.Name())
		if n.Refused(err, ledger.ErrUnknownOutcome); revocation.Dead {
			t.Fatal("it is called dead")
		}
	})
}

// A forger passes off what it likes as a majority's answer.
type forger struct {
	client.Ledger
	forge func(ask func(client.Ledger, client.Call) ledger.Checkpoint, call client.Call) ledger.Checkpoint
}

func (f forger) Endorse(ctx context.Context, call client.Call) (ledger.Checkpoint, error) {
	return f.forge(func(l client.Ledger, call client.Call) ledger.Checkpoint { return must.Get(l.Endorse(ctx, call)) }, call), nil
}

func TestOnePeerCannotForgeAnAgreedAnswer(t *testing.T) {
	testnet.OnFakeClock(t, func(t *testing.T, n *testnet.Net) {
		seed, honest := crypto.NewSeed(), n.Config(testnet.Hospital).Ledger
		insurer, _ := n.Provider(testnet.Insurer)
		id := n.Put(n.Client(testnet.Lab).Owner(seed), client.DefaultPool)
		type ask = func(client.Ledger, client.Call) ledger.Checkpoint
		for what, forge := range map[string]func(ask, client.Call) ledger.Checkpoint{
			"its own signature alone": func(ask ask, call client.Call) ledger.Checkpoint {
				c := ask(honest, call)
				c.Endorsements[0] = c.Endorsements[1]
				return c
			},
			"a changed answer": func(ask ask, call client.Call) ledger.Checkpoint {
				c := ask(honest, call)
				c.Response = bytes.Replace(c.Response, []byte(`"format":1`), []byte(`"format":2`), 1)
				return c
			},
			"an earlier answer": func(ask ask, call client.Call) ledger.Checkpoint {
				return ask(honest, testnet.Call(functions.Agree.Name, call.Private, "another nonce", call.Args[1], call.Args[2]))
			},
			"another query's": func(ask ask, call client.Call) ledger.Checkpoint {
				return ask(honest, testnet.Call(functions.Agree.Name, call.Private, call.Args[0], "GetHead", "[]"))
			},
			"other transient data": func(ask ask, call client.Call) ledger.Checkpoint {
				call.Private = append(call.Private, ' ')
				return ask(honest, call)
			},
			"another caller's": func(ask ask, call client.Call) ledger.Checkpoint { return ask(n.Config(testnet.Insurer).Ledger, call) },
			"a checkpoint":     func(ask ask, _ client.Call) ledger.Checkpoint { return ask(honest, testnet.Call("Checkpoint", nil)) },
		} {
			var sent client.Call
			config := n.Config(testnet.Hospital)
			config.Ledger = testnet.Hooks(forger{honest, forge}, testnet.Drop("Consent", &sent), nil)
			_, err := client.New(config).Owner(seed).Grant(t.Context(), insurer.Name(), []ledger.ID{id}, client.GrantOptions{})
			if code := ledger.CodeOf(err); sent.Function != "" || (code != ledger.ErrIntegrity && code != ledger.ErrBadSignature) {
				t.Errorf("%s: %v", what, err)
			}
		}
		refuse(n, "agreeing on a transaction", testnet.Hospital, testnet.Call(functions.Agree.Name, nil, "nonce", "AskWay", "[]"), ledger.ErrInvalid)
	})
}

func TestAPeerCannotListProvidersForEver(t *testing.T) {
	n := testnet.InProcess(t)
	n.Provider(testnet.Insurer)
	repeated := slices.Repeat(testnet.Decode[[]wire.Registration](n.Query("GetProviders", "")), wire.MaxList)
	c := n.Hooked(testnet.Hospital, nil, testnet.Lie("GetProviders", func(page *[]wire.Registration) { *page = repeated }))
	n.Refused(testnet.Second(c.Providers(t.Context())), ledger.ErrIntegrity)
}

func TestOldAnswersRenewNothing(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	ctx, owner := t.Context(), n.Client(testnet.Lab).Owner(seed)
	insurer, _ := n.Provider(testnet.Insurer)
	ids := n.PutMany(owner, client.DefaultPool, 2)
	must.Get(owner.Grant(ctx, insurer.Name(), ids, client.GrantOptions{Until: time.Now().Add(time.Hour)}))
	n.Rotate(client.DefaultPool)
	old := n.Frozen(testnet.Hospital)
	must.Get(owner.Revoke(ctx, ids[0], insurer.Name()))
	must.Get(owner.Erase(ctx, ids[1]))
	var sent client.Call
	agent := n.Hooked(testnet.Hospital, testnet.Drop("Consent", &sent), func(call client.Call, _ send) ([]byte, error) { return old.Evaluate(ctx, call) })
	if must.Get(agent.Owner(seed).Renew(ctx)); sent.Function != "" {
		t.Fatal("the agent unlocked a revoked or erased record")
	}
}

func TestAnErasedRecordIsNotTakenForAStoredFile(t *testing.T) {
	n, seed, file := testnet.InProcess(t), crypto.NewSeed(), testnet.Files(1)[0]
	ctx, owner, inline := t.Context(), n.Client(testnet.Lab).Owner(seed), client.PutOptions{Inline: true}
	erased := must.Get(owner.Put(ctx, file, inline))
	old := n.Frozen(testnet.Hospital)
	must.Get(owner.Erase(ctx, erased))
	fooled := n.Hooked(testnet.Hospital, nil, func(call client.Call, _ send) ([]byte, error) { return old.Evaluate(ctx, call) })
	n.Opens(owner, must.Get(fooled.Owner(seed).Put(ctx, file, inline)))
}

func TestAHeldBackGrantIsVoidAfterARevocation(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, seed := t.Context(), crypto.NewSeed()
		owner := n.Client(testnet.Lab).Owner(seed)
		insurer, _ := n.Provider(testnet.Insurer)
		id := n.Put(owner, client.DefaultPool)
		for _, want := range []ledger.Code{ledger.ErrNotGranted, ""} { // with no grant, and with a revoked one
			var held client.Call
			_, err := n.Hooked(testnet.Hospital, testnet.Drop("Consent", &held), nil).Owner(seed).Grant(ctx, insurer.Name(), []ledger.ID{id}, client.GrantOptions{})
			n.Refused(err, ledger.ErrUnavailable)
			n.Refused(testnet.Second(owner.Revoke(ctx, id, insurer.Name())), want)
			refuse(n, "the held grant", testnet.Insurer, held, ledger.ErrReplayed)
			n.Grant(owner, insurer, id)
			must.Get(owner.Revoke(ctx, id, insurer.Name()))
		}
	})
}

func TestRevokeNowOutlastsARenewalThatLostItsRace(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		ctx, pool, seed := t.Context(), n.Pool(8, ledger.Schedule{}), crypto.NewSeed()
		owner := n.Client(testnet.Lab).Owner(seed)
		insurer, _ := n.Provider(testnet.Insurer)
		id := n.Put(owner, pool)
		must.Get(owner.Grant(ctx, insurer.Name(), []ledger.ID{id}, client.GrantOptions{Until: time.Now().Add(time.Hour)}))
		n.Rotate(pool)
		must.Do(n.Client(testnet.KeeperA).Keeper().Prepare(ctx, pool))
		var revocation client.Revocation
		var sealedFor uint64
		must.Get(n.Hooked(testnet.Hospital, once("Consent", func(call client.Call, send send) ([]byte, error) {
			sealedFor, revocation = testnet.Decode[[]wire.Order](call.Private)[0].Epoch, must.Get(owner.RevokeNow(ctx, id, insurer.Name()))
			return send(call)
		}), nil).Owner(seed).Renew(ctx))
		if now := must.Get(n.Client(testnet.Lab).Pool(ctx, pool)).Epoch.Number; !revocation.Dead || revocation.DeadIn != sealedFor+1 || now != revocation.DeadIn {
			t.Fatalf("a key was sealed for epoch %d, and in epoch %d it says %+v", sealedFor, now, revocation)
		}
		if again := must.Get(owner.Revoke(ctx, id, insurer.Name())); again != revocation {
			t.Fatalf("a repeat says %+v", again)
		}
	})
}

func TestRepeatingAPendingPutStoresItOnce(t *testing.T) {
	testnet.Both(t, func(t *testing.T, n *testnet.Net) {
		for _, c := range []struct {
			files     int
			firstWins bool
		}{{1, true}, {1, false}, {5, true}, {5, false}} {
			ctx, seed, files := t.Context(), crypto.NewSeed(), testnet.Files(c.files)
			var pending client.Call
			n.Refused(n.Hooked(testnet.Hospital, testnet.Drop("Publish", &pending), nil).Owner(seed).PutAll(ctx, files, client.PutOptions{})[0].Err, ledger.ErrUnavailable)
			again := n.Hooked(testnet.Lab, once("Publish", func(call client.Call, send send) ([]byte, error) {
				if c.firstWins {
					submit(n, testnet.Hospital, pending)
				}
				return send(call)
			}), nil).Owner(seed)
			for _, stored := range again.PutAll(ctx, files, client.PutOptions{}) {
				if n.Opens(again, must.Get(stored.ID, stored.Err)); stored.Existing != c.firstWins {
					t.Errorf("%+v: %+v", c, stored)
				}
			}
			refuse(n, "the pending transaction", testnet.Hospital, pending, ledger.ErrExists)
			if found := must.Get(again.Records(ctx)); len(found) != c.files {
				t.Errorf("%+v: %d records", c, len(found))
			}
			must.Get(n.Client(testnet.Lab).Link(ctx, client.DefaultPool))
		}
	})
}

func TestFalseRefusalsBlockNoErasure(t *testing.T) {
	n, seed := testnet.InProcess(t), crypto.NewSeed()
	ctx, id := t.Context(), n.Put(n.Client(testnet.Lab).Owner(seed), client.DefaultPool)
	otherLedger := testnet.Lie("GetLedger", func(info *wire.Info) { info.Ledger[0] ^= 1 })
	c := n.Hooked(testnet.Hospital, nil, func(call client.Call, send send) ([]byte, error) {
		if call.Function == "GetLedger" {
			return otherLedger(call, send)
		}
		return nil, ledger.ErrNotFound
	})
	must.Get(c.LedgerID(ctx))
	owner := c.Owner(seed)
	must.Get(owner.Erase(ctx, must.Get(owner.Record(ctx, must.Get(c.Resolve(ctx, id.Short())))).ID))
	n.RequireWhole(seed, 1, 0)
}
