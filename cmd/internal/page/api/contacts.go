package api

import (
	"context"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type contactList struct {
	Contacts  []client.Contact  `json:"contacts"`
	Questions []client.Question `json:"questions"`
	Rules     []client.Rule     `json:"rules"` // without their counts
}

// contacts are as the latest call for changes saw them.
func (a *API) contacts(ctx context.Context, x *exchange, _ none) (contactList, error) {
	questions, err := x.watch.Questions(ctx)
	return contactList{x.Owner.KnownContacts(), questions, x.Owner.KnownRules()}, err
}

type offerForm struct {
	Link string `json:"link"`
	Born string `json:"born"`
}

func (a *API) readOffer(ctx context.Context, x *exchange, f offerForm) (client.Contact, error) {
	contact, err := x.Owner.ReadOffer(ctx, f.Link, f.Born)
	return contact, InOwnWords(err)
}

func (a *API) acceptOffer(ctx context.Context, x *exchange, f offerForm) (client.Contact, error) {
	contact, err := x.Owner.Accept(ctx, f.Link, f.Born)
	return contact, InOwnWords(err)
}

type contactForm struct {
	Provider string `json:"provider"`
	Number   string `json:"number"`
}

func (a *API) endContact(ctx context.Context, x *exchange, f contactForm) (done, error) {
	return done{}, x.Owner.EndContact(ctx, f.Provider, f.Number)
}

type answerForm struct {
	Provider string    `json:"provider"`
	Question ledger.ID `json:"question"`
	Shared   bool      `json:"shared"`
}

func (a *API) answer(ctx context.Context, x *exchange, f answerForm) (done, error) {
	_, err := x.Owner.Answer(ctx, f.Provider, f.Question, f.Shared)
	return done{}, err
}

// seen returns those of the records that this device has not been shown before.
func (a *API) seen(_ context.Context, x *exchange, f selectionForm) ([]ledger.ID, error) {
	return x.Owner.MarkSeen(f.Records), nil
}
