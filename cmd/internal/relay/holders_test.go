package relay

import (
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

func (r *rig) holding(ticket client.IssuedTicket) (client.Config, error) {
	relay, err := relayed.Open(r.Context(), r.server.URL+"/#ticket="+ticket.Secret)
	if err != nil {
		return client.Config{}, err
	}
	return relay.Config(r.config.Backend.Trust), nil
}

func TestAHolderNeedsNoInvitationAndGetsOnlyItsRecords(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	r.Stewards()
	owner := r.Owner()
	ids := r.PutMany(owner, r.pool, 2)
	ticket := r.Ticket(owner, client.TicketTerms{Kind: client.LinkTicket}, ids[0])
	config := must.Get(r.holding(ticket))
	blob := func(id ledger.ID) error {
		blob, err := config.Blobs.Open(ctx, must.Get(r.Client(testnet.Lab).Entry(ctx, id)).Record.CiphertextDigest)
		if err == nil {
			must.Do(blob.Close())
		}
		return err
	}
	r.Refused(blob(ids[0]), ledger.ErrForbidden)
	r.Opens(testnet.Holding{Client: client.New(config), Secret: ticket.Secret}, ids[0])
	r.Refused(blob(ids[1]), ledger.ErrForbidden)
	r.Refused(testnet.Second(client.New(config).Entry(ctx, ids[1])), ledger.ErrForbidden)
	r.Refused(testnet.Second(client.New(config).Owner(crypto.NewSeed()).Put(ctx, testnet.Files(1)[0], client.PutOptions{Pool: r.pool})), ledger.ErrForbidden)

	bearer := r.server.Config.Handler.(*Server).holders[ticket.ID].holder.pass.Bearer()
	for calls := 0; r.status("GET /v1/welcome", bearer, "") != http.StatusTooManyRequests; calls++ {
		if calls > 1200 {
			t.Fatal("a holder's calls have no limit")
		}
	}
	must.Get(owner.EndRule(ctx, ticket.ID.String(), nil))
	r.start()
	r.Refused(testnet.Second(r.holding(ticket)), ledger.ErrForbidden)
	if strings.Contains(r.log.String(), ticket.ID.Short()) {
		t.Fatal(r.log.String())
	}
}

func TestARelayShowsAFinderNothingOfACard(t *testing.T) {
	r := newRig(t)
	r.Stewards()
	owner := r.Owner()
	id := r.Put(owner, r.pool)
	card := r.Ticket(owner, client.TicketTerms{Kind: client.EmergencyTicket}, id)
	r.OnCall(testnet.Hospital) // the relay's own identity, by an admin's mistake
	if _, err := r.holding(card); err == nil || !strings.Contains(err.Error(), "emergency card") {
		t.Fatal(err)
	}
	r.Refused(r.Read(testnet.Holding{Client: client.New(r.guest()), Secret: card.Secret, Reason: "Curious"}, id), ledger.ErrForbidden)
}

func TestARelayChecksFewPassesOfUnknownHolders(t *testing.T) {
	r := newRig(t)
	for calls := 0; ; calls++ {
		madeUp := wire.TicketPass{Ticket: ledger.ID(crypto.NewSeed()), Signature: make([]byte, 64)}
		switch status := r.status("GET /v1/welcome", madeUp.Bearer(), ""); {
		case status == http.StatusTooManyRequests && calls > 0:
			return
		case status != http.StatusForbidden || calls > 2000:
			t.Fatal(status, " after ", calls)
		}
	}
}
