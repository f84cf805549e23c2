package client

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Lapse is something that ends with a stolen key, and that its owner may want to set up again. The thief may have made it.
type Lapse struct {
	What     string    `json:"what"`               // contact, rule, grant, or a ticket's kind
	Provider string    `json:"provider,omitempty"` // or a team
	Name     string    `json:"name,omitempty"`     // of a ticket
	Kinds    []string  `json:"kinds,omitempty"`
	Since    string    `json:"since,omitempty"`
	Until    time.Time `json:"until,omitzero"`
	Records  int       `json:"records,omitempty"` // that were granted one by one
}

// A succession is the new key's own letter about the old one. So the new key alone can finish, on any device.
type succession struct {
	Seed   ledger.Hash `json:"seed"`
	Lapses []Lapse     `json:"lapses"`

	keys owned.Keys
}

func (o *Owner) successionBox(ctx context.Context) (post.Box, error) {
	own, err := o.rules.BoxOf(ctx, o.c.caller.Majority(), o.seed)
	return own.Sub("rekey"), err
}

// wasHeir reports whether the key ever began to take another's place.
func (o *Owner) wasHeir(ctx context.Context) (bool, error) {
	box, err := o.successionBox(ctx)
	if err != nil {
		return false, err
	}
	first, err := o.c.caller.Outcome(ctx, box.At(0).ID)
	return first.State != wire.Free, err
}

// successions returns those that are unfinished, and where the next would go.
func (o *Owner) successions(ctx context.Context) (all []succession, next owned.Keys, _ error) {
	from := o.c.caller.Majority()
	box, err := o.successionBox(ctx)
	if err != nil {
		return nil, next, err
	}
	counted, err := o.rules.Count(ctx, from, 0, post.MaxSpots, box)
	if err != nil {
		return nil, next, err
	}
	letters, err := o.rules.Read(ctx, from, counted[0]...)
	for _, letter := range letters {
		if s, found := post.BodyOf[succession](letter); found {
			s.keys = letter.Keys
			all = append(all, s)
		}
	}
	return all, box.At(len(counted[0])), err
}

// BeginRekey tells a new seed that it is to take this owner's place, and returns what will end with the old one. It ends and moves
// nothing: make the new seed durable, and then call its Owner's FinishRekey. It is safe to repeat.
func (o *Owner) BeginRekey(ctx context.Context, to crypto.Seed) (lapses []Lapse, _ error) {
	if to == o.seed {
		return nil, ledger.ErrInvalid.Errorf("the new key is the same as the old one")
	}
	heir := o.c.Owner(to)
	err := o.c.caller.Retry(ctx, post.UntilFree, func() error {
		begun, next, err := heir.successions(ctx)
		if err != nil {
			return err
		}
		if at := slices.IndexFunc(begun, func(s succession) bool { return crypto.Seed(s.Seed) == o.seed }); at >= 0 {
			lapses = begun[at].Lapses
			return nil
		}
		if lapses, err = o.lapses(ctx); err != nil {
			return err
		}
		return heir.rules.Send(ctx, post.Plain(next, succession{Seed: ledger.Hash(o.seed), Lapses: lapses}))
	})
	return lapses, err
}

// lapses lists as many as one letter holds.
func (o *Owner) lapses(ctx context.Context) ([]Lapse, error) {
	granted, errGranted := o.countGranted(ctx) // which also reads the contacts and rules
	tickets, errTickets := o.Tickets(ctx)
	var all []Lapse
	for _, contact := range o.KnownContacts() {
		if contact.State == ContactConnected {
			all = append(all, Lapse{What: "contact", Provider: contact.Provider})
		}
	}
	for _, rule := range o.KnownRules() {
		all = append(all, Lapse{What: "rule", Provider: rule.Provider, Kinds: rule.Kinds, Since: rule.Since, Until: rule.Until})
	}
	for _, ticket := range tickets {
		all = append(all, Lapse{What: string(ticket.Kind), Name: ticket.Name, Kinds: ticket.Kinds, Since: ticket.Since, Until: ticket.Until})
	}
	all = slices.DeleteFunc(all, func(l Lapse) bool { return !l.Until.IsZero() && l.Until.Before(time.Now()) })
	for _, provider := range slices.Sorted(maps.Keys(granted)) {
		all = append(all, Lapse{What: "grant", Provider: provider, Records: granted[provider]})
	}
	return append(post.InLetters(all), []Lapse{})[0], cmp.Or(errGranted, errTickets)
}

// countGranted returns how many records each provider has been granted one by one.
func (o *Owner) countGranted(ctx context.Context) (map[string]int, error) {
	pools, err := o.c.caller.Majority().PoolsByName(ctx)
	if err != nil {
		return nil, err
	}
	granted := map[string]int{}
	for views, err := range o.viewAll(ctx) {
		if err != nil {
			return nil, err
		}
		for _, party := range grantsIn(views) {
			if access := accessOf(&party, pools[party.Pool]); access.State == Granted && access.Rule == (ledger.ID{}) {
				granted[access.Provider]++
			}
		}
	}
	return granted, nil
}

// RekeyIsUnfinished reports whether FinishRekey has work to do.
func (o *Owner) RekeyIsUnfinished(ctx context.Context) (bool, error) {
	begun, _, err := o.successions(ctx)
	return len(begun) > 0, err
}

// Rekeyed is what one call of FinishRekey did.
type Rekeyed struct {
	Moved int `json:"moved"`
	// Inline counts those whose old ciphertext stays on the chain, where a thief who saved its key and shards can still open it.
	Inline int `json:"inline"`
	// Left says why each record that stays under the old key could not be moved.
	Left   map[ledger.ID]string `json:"left"`
	Lapses []Lapse              `json:"lapses"`
}

// ErrRecordsLeft is part of the ledger.ErrIntegrity for a FinishRekey that has moved all other records.
var ErrRecordsLeft = errors.New("some records do not open, and stay under the old key")

// RekeyOptions are for FinishRekey.
type RekeyOptions struct {
	// GiveUp counts it as finished although records are Left. Only the old key then finds those.
	GiveUp bool
}

// FinishRekey ends the old key's rules, tickets, contacts and grants. It then encrypts each of its records again under this owner's seed, opens
// that, and only then erases the old one. Origins, dates and histories are kept, and grants are not. It takes back nothing that a thief has fetched.
// If it is killed or fails, nothing is lost: call it again.
func (o *Owner) FinishRekey(ctx context.Context, options RekeyOptions) (Rekeyed, error) {
	result := Rekeyed{Left: map[ledger.ID]string{}, Lapses: []Lapse{}}
	letters, err := o.takeOver(ctx, &result, []crypto.Seed{o.seed})
	if err != nil {
		return result, err
	}
	if len(result.Left) > 0 && !options.GiveUp {
		return result, ledger.ErrIntegrity.Errorf("%w", ErrRecordsLeft)
	}
	return result, o.storing.EraseLetters(ctx, letters...)
}

// takeOver moves the records of each key that this one succeeds, and returns the letters that say so. A thief can write
// such letters too, so it passes over a key that is in the line of heirs already.
func (o *Owner) takeOver(ctx context.Context, result *Rekeyed, heirs []crypto.Seed) (letters []owned.Keys, _ error) {
	begun, _, err := o.successions(ctx)
	if err != nil {
		return nil, err
	}
	for _, s := range begun {
		seed := crypto.Seed(s.Seed)
		if slices.Contains(heirs, seed) {
			letters = append(letters, s.keys)
			continue
		}
		// The old key may itself have been replaced in the middle of a move. Its records are counted when they come here.
		old, earlier := o.c.Owner(seed), Rekeyed{Left: result.Left}
		theirs, err := old.takeOver(ctx, &earlier, append(slices.Clone(heirs), seed))
		if err != nil {
			return nil, err
		}
		letters = append(append(letters, theirs...), s.keys) // last, since it leads to the others
		result.Lapses = append(append(result.Lapses, earlier.Lapses...), s.Lapses...)
		m := move{from: old, to: o, result: result}
		if err := m.run(ctx); err != nil {
			return nil, err
		}
	}
	return letters, nil
}
