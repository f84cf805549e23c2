package testnet

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// A Ruled is a contact on a ledger with stewards, and a provider of the insurer's to make rules for.
type Ruled struct {
	*Contact
	Keepers     []*Steward
	Grantee     *client.Provider
	GranteeSeed crypto.Seed
}

// Ruled returns one that has no rule yet.
func (n *Net) Ruled() *Ruled {
	r := &Ruled{Contact: n.Connected(), Keepers: n.Stewards()}
	r.Grantee, r.GranteeSeed = n.Provider(Insurer)
	return r
}

// OfKind returns a file of Files that says it is of a kind.
func OfKind(kind string) client.File {
	file := Files(1)[0]
	file.About = client.About{Title: "A " + kind + " record", Kind: kind, Date: "2026-07-01"}
	return file
}

// Rule lets the grantee read some kinds, for so long.
func (r *Ruled) Rule(span time.Duration, kinds ...string) client.Rule {
	return must.Get(r.Patient.AddRule(r.Context(), client.RuleTerms{Provider: r.Grantee.Name(), Kinds: kinds, Until: time.Now().Add(span)}))
}

// End ends a rule.
func (r *Ruled) End(rule client.Rule) client.Ending {
	return must.Get(r.Patient.EndRule(r.Context(), rule.ID.String(), nil))
}

// Arrive delivers a record of a kind.
func (r *Ruled) Arrive(kind string) ledger.ID {
	return must.Get(r.Send(r.Desk, client.DeliverOptions{}, OfKind(kind)))[0]
}

// Upload stores one of the patient's own.
func (r *Ruled) Upload(kind string) ledger.ID {
	return must.Get(r.Patient.Put(r.Context(), OfKind(kind), client.PutOptions{Pool: r.Pool}))
}

// Withhold returns the call that would deliver a record of a kind, with its advance orders.
func (r *Ruled) Withhold(kind string) (client.Call, ledger.ID) {
	call := r.Capture(Lab, "Publish", func(c *client.Client) { _, _ = r.Send(r.DeskOn(c), client.DeliverOptions{}, OfKind(kind)) })
	delivery := func(list *[]json.RawMessage) { *list = (*list)[1:] } // without the log's letter, which the next delivery takes
	call = Call("Publish", Edit(call.Private, delivery), call.Args[0], call.Args[1], string(Edit([]byte(call.Args[2]), delivery)))
	return call, Decode[[]ledger.Record]([]byte(call.Args[2]))[0].ID
}

// OrdersIn returns the advance orders of a call of Publish.
func OrdersIn(call client.Call) (orders []wire.Order) {
	for _, submission := range Decode[[]wire.Submission](call.Private) {
		orders = append(orders, submission.Orders...)
	}
	return orders
}

// Team makes a new team of the insurer's.
func (n *Net) Team(members ...*client.Provider) string {
	admin, seed, name := n.Client(Insurer+"-admin").Admin(), crypto.NewSeed(), "InsurerMSP/t-"+strings.ToLower(rand.Text()[:8])
	must.Do(admin.CreateTeam(n.Context(), seed, name))
	for _, member := range members {
		must.Do(admin.AddMember(n.Context(), seed, name, member.Name()))
	}
	n.Cleanup(func() {
		for _, member := range members { // who could otherwise be in only so many tests' teams
			_ = admin.RemoveMember(context.WithoutCancel(n.Context()), name, member.Name())
		}
	})
	return name
}
