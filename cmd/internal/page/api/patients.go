//go:build !js

package api

import (
	"cmp"
	"context"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func (a *API) serveDesk() {
	serve(a, "GET /api/patients", atDesk(patients))
	serve(a, "GET /api/patient", atDesk(patient))
	serve(a, "POST /api/patients/offer", atDesk(offer))
	serve(a, "POST /api/patients/end", atDesk(endPatient))
	serve(a, "POST /api/patients/ask", atDesk(ask))
	serve(a, "POST /api/patients/withdraw", atDesk(withdrawQuestions))
	serve(a, "POST /api/patients/deliver", atDesk(deliver))
	serve(a, "POST /api/patients/retract", atDesk(retract))

	serve(a, "GET /api/registered", withUser(a.registered))
	serve(a, "GET /api/access", withUser(a.access))
	serve(a, "POST /api/register", withUser(a.register))
	serve(a, "POST /api/records/{id}/request", withRecord(a.request))
	serve(a, "POST /api/records/{id}/withdraw", withRecord(a.withdraw))
	serve(a, "POST /api/records/{id}/withdraw-for", withRecord(a.withdrawFor))
	serve(a, "POST /api/records/{id}/release", withRecord(a.release))

	serve(a, "GET /api/ledger", a.overview)
	serve(a, "POST /api/audit", a.audit)
}

// A deskForm names one of the provider's teams, or with none the provider itself.
type deskForm struct {
	Team string `json:"team,omitempty"`
}

func (f deskForm) team() string { return f.Team }

type patientForm struct {
	deskForm
	Number string `json:"number"`
}

func atDesk[Form interface{ team() string }, Result any](handle func(context.Context, *exchange, *client.Desk, Form) (Result, error)) handler[Form, Result] {
	return withUser(func(ctx context.Context, x *exchange, form Form) (result Result, _ error) {
		desk, err := x.Provider.Desk(ctx, form.team())
		if err == nil {
			result, err = handle(ctx, x, desk, form)
		}
		return result, InOwnWords(err)
	})
}

func patients(ctx context.Context, _ *exchange, desk *client.Desk, _ deskForm) ([]client.Contact, error) {
	const most = 100 // as the script says
	contacts, err := desk.Recent(ctx, most)
	return append([]client.Contact{}, contacts...), err
}

// A chart is all that a desk has of one patient.
type chart struct {
	Contact    client.Contact    `json:"contact"`
	Shared     []client.Shared   `json:"shared,omitempty"`
	Deliveries []client.Delivery `json:"deliveries"`
	Questions  []client.Question `json:"questions"`
}

func patient(ctx context.Context, _ *exchange, desk *client.Desk, f patientForm) (c chart, err error) {
	if c.Contact, err = desk.Contact(ctx, f.Number); err != nil {
		return c, err
	}
	if c.Shared, err = desk.Shared(ctx, f.Number); err != nil {
		return c, err
	}
	if c.Deliveries, err = desk.Deliveries(ctx, f.Number); err != nil {
		return c, err
	}
	c.Questions, err = desk.Questions(ctx, f.Number)
	return c, err
}

type newOfferForm struct {
	patientForm
	Name    string `json:"name"`
	Born    string `json:"born"`
	URL     string `json:"url,omitempty"`
	Replace bool   `json:"replace,omitempty"`
}

type offerLink struct {
	Link    string         `json:"link"`
	QR      [][]bool       `json:"qr"`
	Contact client.Contact `json:"contact"`
}

func offer(ctx context.Context, _ *exchange, desk *client.Desk, f newOfferForm) (made offerLink, _ error) {
	links, err := desk.Offer(ctx, f.URL, client.Offer{Number: f.Number, Name: f.Name, Born: f.Born, Replace: f.Replace})
	if err != nil {
		return made, err
	}
	made.Link = links[0]
	if made.QR, err = qrOf(made.Link); err != nil {
		return made, err
	}
	made.Contact, err = desk.Contact(ctx, f.Number)
	return made, err
}

func endPatient(ctx context.Context, _ *exchange, desk *client.Desk, f patientForm) (done, error) {
	return done{}, desk.End(ctx, f.Number)
}

type askForm struct {
	patientForm
	client.Ask
}

func ask(ctx context.Context, _ *exchange, desk *client.Desk, f askForm) (ledger.ID, error) {
	return desk.Ask(ctx, f.Number, f.Ask)
}

func withdrawQuestions(ctx context.Context, _ *exchange, desk *client.Desk, f patientForm) (done, error) {
	return done{}, desk.Withdraw(ctx, f.Number)
}

type retractForm struct {
	patientForm
	Record ledger.ID `json:"record"`
}

func retract(ctx context.Context, _ *exchange, desk *client.Desk, f retractForm) (done, error) {
	return done{}, desk.Retract(ctx, f.Number, f.Record)
}

type deliveryForm struct {
	patientForm
	fileForm
	Born     string    `json:"born"` // as the page showed it, since the number may have got another contact meanwhile
	Replaces ledger.ID `json:"replaces,omitzero"`
}

// deliver reports whether the file had been delivered before.
func deliver(ctx context.Context, x *exchange, desk *client.Desk, f deliveryForm) (existing bool, _ error) {
	file := x.file(f.fileForm)
	discard, err := x.keep(&file)
	if err != nil {
		return false, err
	}
	defer discard()
	var result client.Stored
	options := client.DeliverOptions{Pool: f.Pool, Replaces: f.Replaces, Born: f.Born}
	err = desk.Deliver(ctx, f.Number, []client.File{file}, options, func(_ int, stored client.Stored) { result = stored })
	return result.Existing, cmp.Or(err, result.Err)
}
