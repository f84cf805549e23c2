package relay

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
	relayed "github.com/maskledger/maskledger/client/relay"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func (r *rig) offerBy(profile, number string) (*client.Desk, string) {
	provider, _ := r.Provider(profile + ":" + number)
	desk := must.Get(provider.Desk(r.Context(), ""))
	return desk, must.Get(desk.Offer(r.Context(), r.server.URL, client.Offer{Number: number, Name: "Ada", Born: testnet.Born}))[0]
}

func (r *rig) redeem(offer, token string) error {
	return relayed.Redeem(r.Context(), offer, r.server.URL+"/#invitation="+token)
}

func TestAnOpenOfferEarnsOneInvitation(t *testing.T) {
	r, ctx, token := newRig(t), t.Context(), rand.Text()
	desk, offer := r.offerBy(testnet.Hospital, "1")
	must.Do(errors.Join(r.redeem(offer, token), r.redeem(offer, token)))
	r.start() // a restart forgets nothing
	r.Refused(r.redeem(offer, rand.Text()), ledger.ErrExists)
	owner := client.New(r.as(token)).Owner(crypto.NewSeed())
	must.Get(owner.Accept(ctx, offer, testnet.Born))
	must.Do(desk.Deliver(ctx, "1", testnet.Files(1), client.DeliverOptions{Pool: r.pool}, func(_ int, stored client.Stored) { r.Opens(owner, must.Get(stored.ID, stored.Err)) }))
	must.Do(owner.EndContact(ctx, desk.Name(), ""))

	must.Do(r.config.Invitations.Withdraw(must.Get(r.config.Invitations.List())[0].ID))
	if must.Do(r.redeem(offer, token)); len(must.Get(r.config.Invitations.List())) > 0 {
		t.Fatal("a withdrawn invitation is back")
	}
}

func TestNoOtherOfferEarnsOne(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	_, foreign := r.offerBy(testnet.Insurer, "1")
	r.Refused(r.redeem(foreign, rand.Text()), ledger.ErrForbidden)
	desk, withdrawn := r.offerBy(testnet.Hospital, "2")
	must.Do(desk.End(ctx, "2"))
	r.Refused(r.redeem(withdrawn, rand.Text()), ledger.ErrRevoked)
	_, used := r.offerBy(testnet.Hospital, "3")
	must.Get(r.Owner().Accept(ctx, used, testnet.Born))
	r.Refused(r.redeem(used, rand.Text()), ledger.ErrExists)

	// Whoever sees a redemption on its way learns no seed, and cannot turn it to a token of their own.
	_, open := r.offerBy(testnet.Hospital, "4")
	var seen wire.Redemption
	r.server.Config.Handler = http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		must.Do(json.NewDecoder(request.Body).Decode(&seen))
	})
	must.Do(r.redeem(open, rand.Text()))
	r.start()
	seen.TokenHash = sha256.Sum256([]byte("mine"))
	if status := r.status("POST /v1/redeem", "", string(wire.Encode(seen))); status != http.StatusUnprocessableEntity || len(must.Get(r.config.Invitations.List())) > 0 {
		t.Fatal(status)
	}
}

// testdata/redeemed was written by the first release with offers, and must never change.
func TestAStoredRedemptionStillCounts(t *testing.T) {
	asked, unchecked := wire.Redemption{Key: ledger.PublicKey{1}, TokenHash: ledger.Hash{2}}, func() error { return errors.New("it was checked again") }
	must.Do(Folder("testdata/redeemed").redeem(asked, 0, unchecked))
	asked.TokenHash = ledger.Hash{3}
	if err := Folder("testdata/redeemed").redeem(asked, 0, unchecked); err == nil || !strings.Contains(err.Error(), "another browser") {
		t.Fatal(err)
	}
}
