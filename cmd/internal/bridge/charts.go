package bridge

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A filed is a record that a contact shares now, by a majority's word.
type filed struct {
	client.Info
	number string
	desk   *client.Desk
}

func everything(*client.Info) bool { return true }

// chart returns what fits of all that a number's contacts share, the latest first. It claims nothing.
func (b *Bridge) chart(ctx context.Context, number string, fits func(*client.Info) bool) (found []filed, _ error) {
	desks, err := b.desks.all(ctx)
	if err != nil {
		return nil, err
	}
	seen := map[ledger.ID]bool{}
	for at, desk := range desks {
		shared, err := desk.SharedWhere(ctx, number, fits)
		if err != nil && !isUnknownNumber(err) {
			return nil, err
		}
		if len(shared) > 0 && at > 0 {
			if isAnother, err := b.isAnotherPerson(ctx, desk, number); err != nil {
				return nil, err
			} else if isAnother {
				continue
			}
		}
		for _, s := range shared {
			if !seen[s.Record] {
				seen[s.Record], found = true, append(found, filed{*s.Info, number, desk})
			}
		}
	}
	slices.SortFunc(found, func(a, b filed) int { return cmp.Or(b.Published.Compare(a.Published), bytes.Compare(a.ID[:], b.ID[:])) })
	return found, nil
}

// isAnotherPerson is true if an earlier desk has the number too, and with another birth date.
func (b *Bridge) isAnotherPerson(ctx context.Context, desk *client.Desk, number string) (bool, error) {
	_, _, err := b.desks.first(ctx, "", number, func(contact client.Contact) bool { return contact.Provider == desk.Name() })
	if errors.Is(err, errNoContact) {
		return true, nil
	}
	return false, err
}

// numbersWith returns the numbers whose charts may have something that fits.
func (b *Bridge) numbersWith(ctx context.Context, fits func(*client.Info) bool) (numbers []string, _ error) {
	desks, err := b.desks.all(ctx)
	if err != nil {
		return nil, err
	}
	for _, desk := range desks {
		more, err := desk.Numbers(ctx, fits)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, more...)
	}
	return asSet(numbers), nil
}

// find is chart for every number.
func (b *Bridge) find(ctx context.Context, fits func(*client.Info) bool) (found []filed, _ error) {
	numbers, err := b.numbersWith(ctx, fits)
	for _, number := range numbers {
		more, err := b.chart(ctx, number, fits)
		if err != nil {
			return nil, err
		}
		found = append(found, more...)
	}
	return found, err
}

// numberAsked returns the number that a search means. With no settings a system is part of it: to pass that over would widen the result.
func (b *Bridge) numberAsked(system, value string) string {
	if len(b.Authorities.ours) == 0 {
		number, _ := joinNumber(system, value) // no contact has the number ""
		return number
	}
	if number, err := b.Authorities.numberIssued(value, system); err == nil || system == "" {
		return number
	}
	return system + "|" + value
}
