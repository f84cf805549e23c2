package client

import (
	"context"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Request is a provider's open question to an owner. Purpose is the provider's text.
type Request struct {
	Record   ledger.ID `json:"record"`
	Name     string    `json:"name"` // the record's
	Provider string    `json:"provider"`
	Time     time.Time `json:"time"`
	// From and Purpose are set only if the certificate and signature hold: the provider's, or for a team a member's. Problem says why not.
	From    *ledger.Identity `json:"from,omitempty"`
	Purpose string           `json:"purpose"`
	Problem string           `json:"problem,omitempty"`
	// Question is set if a contact asks in words, and names no Record. Pick records that fit it, grant them, and Answer it.
	Question *Question `json:"question,omitempty"`
}

// Requests returns the open requests for all of the owner's records, and its contacts' open questions, oldest first.
func (o *Owner) Requests(ctx context.Context) ([]Request, error) {
	records, err := o.Records(ctx)
	requests := []Request{}
	for _, record := range records {
		requests = append(requests, record.Requests...)
	}
	if err != nil {
		return requests, err
	}
	questions, err := o.patient.Questions(ctx)
	for _, q := range questions {
		requests = append(requests, Request{Provider: q.Provider, Time: q.Time, From: &q.From, Purpose: q.Purpose, Question: &q})
	}
	slices.SortStableFunc(requests, func(a, b Request) int { return a.Time.Compare(b.Time) })
	return requests, err
}

func (o *Owner) openRequest(keys owned.Keys, name, provider, member string, sealed []byte, at time.Time) Request {
	request := Request{Record: keys.ID, Name: name, Provider: provider, Time: at}
	if from, purpose, err := o.consent.OpenRequest(keys, provider, member, sealed, at); err != nil {
		request.Problem = err.Error()
	} else {
		request.From, request.Purpose = &from, purpose
	}
	return request
}

// Deny closes a provider's open request.
func (o *Owner) Deny(ctx context.Context, id ledger.ID, provider string) error {
	return o.consent.Deny(ctx, id, provider)
}
