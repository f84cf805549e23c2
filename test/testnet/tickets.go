package testnet

import (
	"context"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// Ticket makes one, for an hour unless it is a recovery or says otherwise.
func (n *Net) Ticket(owner *client.Owner, terms client.TicketTerms, ids ...ledger.ID) client.IssuedTicket {
	if terms.Until.IsZero() && terms.Kind != client.RecoveryTicket {
		terms.Until = time.Now().Add(time.Hour)
	}
	return must.Get(owner.CreateTicket(n.Context(), terms, ids))
}

// A Holding is a Reader with a ticket.
type Holding struct {
	Client         *client.Client
	Secret, Reason string
}

// Holding returns one that goes through a profile, and gives no reason.
func (n *Net) Holding(profile string, ticket client.IssuedTicket) Holding {
	return Holding{Client: n.Client(profile), Secret: ticket.Secret}
}

// Open looks the ticket up afresh, and claims a record.
func (h Holding) Open(ctx context.Context, id ledger.ID) (*client.Document, error) {
	ticket, err := must.Get(h.Client.Holder(h.Secret)).Ticket(ctx)
	if err != nil {
		return nil, err
	}
	return ticket.Open(ctx, id, h.Reason)
}

// OnCall puts a new provider of a profile's in its organisation's team "emergency", for the rest of the test.
func (n *Net) OnCall(profile string) {
	organisation, _, _ := strings.Cut(profile, ":")
	member, _ := n.Provider(profile)
	ctx, admin, seed := n.Context(), n.Client(organisation+"-admin").Admin(), crypto.Seed{1} // a team outlasts its test
	team := n.Client(profile).Identity().Organisation + "/" + wire.EmergencyTeam
	if err := admin.CreateTeam(ctx, seed, team); ledger.CodeOf(err) != ledger.ErrExists {
		must.Do(err)
	}
	must.Do(admin.AddMember(ctx, seed, team, member.Name()))
	n.Cleanup(func() { _ = admin.RemoveMember(context.WithoutCancel(ctx), team, member.Name()) })
}
