package client

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// Ended is what EndAgain did.
type Ended struct {
	Revoked  []Revocation `json:"revoked"`
	Erased   []Receipt    `json:"erased"`
	Contacts []Contact    `json:"contacts,omitempty"`
	Rules    []Rule       `json:"rules,omitempty"` // and tickets
}

// EndAgain revokes, erases and ends all that is marked Restored. Those marks come from the index in the client's
// Cache, so they cover only what was seen ended there. If some of it fails, it also returns what it did.
func (o *Owner) EndAgain(ctx context.Context) (Ended, error) {
	ended := Ended{Revoked: []Revocation{}, Erased: []Receipt{}}
	records, err := o.Records(ctx)
	if err != nil {
		return ended, err
	}
	var toErase []ledger.ID
	toRevoke := map[string][]ledger.ID{}
	for _, record := range records {
		if record.Restored {
			toErase = append(toErase, record.ID)
		}
		for _, access := range record.Access {
			if access.Restored {
				toRevoke[access.Provider] = append(toRevoke[access.Provider], record.ID)
			}
		}
	}
	var failure error
	if isBack := func(r Rule) bool { return r.Restored }; slices.ContainsFunc(o.rules.Known(), isBack) {
		ended.Rules, failure = o.rules.End(ctx, isBack)
	}
	for _, contact := range o.patient.Contacts() {
		if !contact.Restored {
			continue
		}
		err := o.EndContact(ctx, contact.Provider, contact.Number)
		if failure = cmp.Or(failure, err); err == nil {
			contact.State = ContactEnded
			ended.Contacts = append(ended.Contacts, contact)
		}
	}
	for _, provider := range slices.Sorted(maps.Keys(toRevoke)) {
		for _, result := range o.RevokeAll(ctx, provider, toRevoke[provider], RevokeOptions{}) {
			failure = cmp.Or(failure, result.Err)
			if result.Err == nil {
				result.NeverReleased = false // the history that would say so is lost
				ended.Revoked = append(ended.Revoked, result.Revocation)
			}
		}
	}
	o.EraseAll(ctx, toErase, EraseOptions{Done: func(_ ledger.ID, receipt Receipt, err error) error {
		failure = cmp.Or(failure, err)
		if err == nil {
			ended.Erased = append(ended.Erased, receipt)
		}
		return nil
	}})
	return ended, failure
}
