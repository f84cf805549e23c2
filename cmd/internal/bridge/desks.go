package bridge

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// remembered is how long the list of teams, and a connected contact, are not asked for again. A delivery and a read check the contact afresh.
const remembered = 30 * time.Second

// desks are the provider's own, and then those of its teams.
type desks struct {
	client   *client.Client
	provider *client.Provider

	mu       sync.Mutex
	list     []*client.Desk
	listed   time.Time
	contacts map[string]seenContact // by number
}

type seenContact struct {
	client.Contact
	at time.Time
}

func newDesks(c *client.Client, provider *client.Provider) *desks {
	return &desks{client: c, provider: provider, contacts: map[string]seenContact{}}
}

func (d *desks) all(ctx context.Context) ([]*client.Desk, error) {
	d.mu.Lock()
	known, isFresh := d.list, time.Since(d.listed) < remembered
	d.mu.Unlock()
	if isFresh {
		return known, nil
	}
	teams, err := d.client.Teams(ctx)
	if err != nil {
		return nil, err
	}
	var list []*client.Desk
	for at, team := range append([]client.Team{{Name: d.provider.Name()}}, teams...) {
		if at > 0 && !slices.Contains(team.Members, d.provider.Name()) {
			continue
		}
		if kept := slices.IndexFunc(known, func(desk *client.Desk) bool { return desk.Name() == team.Name }); kept >= 0 {
			list = append(list, known[kept])
			continue
		}
		if at == 0 {
			team.Name = ""
		}
		desk, err := d.provider.Desk(ctx, team.Name)
		if err == nil {
			list = append(list, desk)
		} else if at == 0 || ledger.CodeOf(err) == ledger.ErrUnavailable || ctx.Err() != nil { // a team whose key does not open holds up no other
			return nil, err
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.list, d.listed = list, time.Now()
	maps.DeleteFunc(d.contacts, func(_ string, seen seenContact) bool { return time.Since(seen.at) >= remembered })
	return list, nil
}

func isUnknownNumber(err error) bool {
	return errors.Is(err, client.ErrNoContact) || ledger.CodeOf(err) == ledger.ErrInvalid
}

// connected returns the first desk at which a number is connected. With a name, only that desk will do.
func (d *desks) connected(ctx context.Context, name, number string) (*client.Desk, client.Contact, error) {
	return d.first(ctx, name, number, func(contact client.Contact) bool { return contact.State == client.ContactConnected })
}

// first returns the first of a number's contacts that is wanted. The first desk to have a birth date for the number says whom it means,
// even by an offer, or a contact that its patient has ended. Another person's contact at a later desk is passed over.
func (d *desks) first(ctx context.Context, name, number string, isWanted func(client.Contact) bool) (*client.Desk, client.Contact, error) {
	all, err := d.all(ctx)
	if err != nil {
		return nil, client.Contact{}, err
	}
	var born string
	for _, desk := range all {
		if name != "" && desk.Name() != name {
			continue
		}
		contact, err := desk.Contact(ctx, number)
		if err != nil && !isUnknownNumber(err) {
			return nil, contact, err
		}
		if born = cmp.Or(born, contact.Born); contact.Born == born && isWanted(contact) {
			return desk, contact, nil
		}
	}
	return nil, client.Contact{}, errNoContact
}

// knowing returns the desks at which a number has, or ever had, a contact.
func (d *desks) knowing(ctx context.Context, number string) (found []*client.Desk, _ error) {
	all, err := d.all(ctx)
	for _, desk := range all {
		if _, err := desk.Contact(ctx, number); err == nil {
			found = append(found, desk)
		} else if !isUnknownNumber(err) {
			return nil, err
		}
	}
	return found, err
}

// lately is connected for a stream of messages. It asks again if the birth date is another.
func (d *desks) lately(ctx context.Context, number, born string) (client.Contact, error) {
	d.mu.Lock()
	seen := d.contacts[number]
	d.mu.Unlock()
	if time.Since(seen.at) < remembered && isBornOn(seen.Contact, born) {
		return seen.Contact, nil
	}
	_, contact, err := d.connected(ctx, "", number)
	if err == nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.contacts[number] = seenContact{contact, time.Now()}
	}
	return contact, err
}

// anticipate looks up the recent contacts together, at a fraction of what each would cost alone. If it fails, each is looked up alone.
func (d *desks) anticipate(ctx context.Context) {
	const most = 512 // at each desk
	all, _ := d.all(ctx)
	for at, desk := range all {
		asked := time.Now()
		contacts, err := desk.Recent(ctx, most)
		if err != nil || at > 0 { // a team's desk remembers its own, but an earlier desk may have the same number
			continue
		}
		d.mu.Lock()
		for _, contact := range contacts {
			if contact.State == client.ContactConnected && d.contacts[contact.Number].at.Before(asked) {
				d.contacts[contact.Number] = seenContact{contact, asked}
			}
		}
		d.mu.Unlock()
	}
}

// isBornOn takes a date, a month, a year, or nothing.
func isBornOn(contact client.Contact, born string) bool { return strings.HasPrefix(contact.Born, born) }
