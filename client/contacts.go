package client

import (
	"context"
	"slices"

	"github.com/maskledger/maskledger/client/internal/contacts"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

type (
	// A Contact joins a patient with a Provider or team, under that provider's own Number for them.
	Contact = contacts.Contact
	// A ContactState is how far a contact has come.
	ContactState = contacts.State
	// An Ask is a Purpose, with the Kinds of record that are needed, and Since when.
	Ask = contacts.Ask
	// A Question is an Ask that a provider has put to a patient.
	Question = contacts.Question
)

// The states of a contact.
const (
	ContactOffered   = contacts.Offered
	ContactExpired   = contacts.Expired // the offer was not accepted in time
	ContactConnected = contacts.Connected
	ContactEnded     = contacts.Ended
)

// These are parts of errors that also have a ledger.Code.
var (
	// ErrNoContact means that a number has none that is connected.
	ErrNoContact = contacts.ErrNoContact
	// ErrStockEmpty means that a file was not delivered, and can be once the patient has next opened their records.
	ErrStockEmpty = contacts.ErrStockEmpty
	// ErrOfferUsed means that someone else's reply came first. The patient needs a new offer.
	ErrOfferUsed = contacts.ErrOfferUsed
	// ErrBirthDate means that the offer was made for another.
	ErrBirthDate = contacts.ErrBirthDate
)

// ReadOffer says whom a link would connect the owner with, and under which name. It changes nothing.
func (o *Owner) ReadOffer(ctx context.Context, link, born string) (Contact, error) {
	return o.patient.Preview(ctx, link, born)
}

// Accept answers an offer, and hands its provider addresses for 512 records. It is safe to repeat.
func (o *Owner) Accept(ctx context.Context, link, born string) (Contact, error) {
	return o.patient.Accept(ctx, link, born)
}

// Contacts returns the owner's, ended ones too, oldest first.
func (o *Owner) Contacts(ctx context.Context) ([]Contact, error) {
	if err := o.catalogue.CountAll(ctx, o.c.caller.OnePeer()); err != nil {
		return nil, err
	}
	return o.KnownContacts(), nil
}

// KnownContacts is Contacts as Records, Contacts or a Watch last saw them. It does not contact the ledger.
func (o *Owner) KnownContacts() []Contact { return append([]Contact{}, o.patient.Contacts()...) }

// EndContact stops a provider's deliveries and questions, under one number or with "" under all. What was
// delivered stays the owner's, and grants stay as they are. It is safe to repeat.
func (o *Owner) EndContact(ctx context.Context, provider, number string) error {
	return o.patient.End(ctx, provider, number)
}

// TopUp hands more addresses to each contact that has used many. It goes by what Records, Contacts or a Watch
// last saw, so call it after one of those. Renew does so by itself.
func (o *Owner) TopUp(ctx context.Context) error { return o.patient.TopUp(ctx) }

// Answer tells a contact that the owner has shared what it asked for, or will not. It grants nothing. With
// the zero ID it answers all of the provider's open questions. It returns how many it closed.
func (o *Owner) Answer(ctx context.Context, provider string, question ledger.ID, shared bool) (int, error) {
	return o.patient.Answer(ctx, provider, question, shared)
}

// MarkSeen returns those of the records that no earlier call with this client's Cache was given.
func (o *Owner) MarkSeen(ids []ledger.ID) []ledger.ID {
	before := o.seen.Load()
	seen := lists.Set(before)
	fresh := slices.DeleteFunc(append([]ledger.ID{}, ids...), func(id ledger.ID) bool { return seen[id] })
	if len(fresh) > 0 {
		o.seen.Save(append(before, fresh...))
	}
	return fresh
}

// CheckOffer is for a relay. It returns nil if the key is that of an offer by the client's own organisation that nobody has answered yet.
func (c *Client) CheckOffer(ctx context.Context, key ledger.PublicKey) error {
	return contacts.RequireOwnOffer(ctx, c.store, key)
}
