package owned

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A restore from a backup undoes the revocations and erasures that came after it, and the ledger then has no trace
// of them. So the index remembers each. Only an agreed answer adds one, or says that anything is back.

// endings are by record. Each has one for a provider at most, where "" stands for the erasure.
type endings map[ledger.ID][]index.Ending

func endingsOf(list []index.Ending) endings {
	all := endings{}
	for _, ending := range list {
		all[ending.Record] = append(all[ending.Record], ending)
	}
	return all
}

func (e endings) list() []index.Ending { return slices.Concat(slices.Collect(maps.Values(e))...) }

func endingFor(ofRecord []index.Ending, provider string) (_ index.Ending, found bool) {
	for _, ending := range ofRecord {
		if ending.Provider == provider {
			return ending, true
		}
	}
	return index.Ending{}, false
}

// after returns a record's endings in the light of a view of it.
func after(before []index.Ending, v *View) (now []index.Ending) {
	if v.Tombstone != nil {
		return []index.Ending{{Record: v.ID, Began: v.Published}}
	}
	if erasure, was := endingFor(before, ""); was && erasure.Began.Equal(v.Published) { // or else another record has taken its counter
		erasure.Back = true
		now = append(now, erasure)
	}
	for _, revocation := range before {
		if revocation.Provider != "" && PartyOf(&v.View, revocation.Provider).Grant == nil { // an even older state may show the grant again
			revocation.Back = false
			now = append(now, revocation)
		}
	}
	for _, party := range v.Parties {
		revocation, was := endingFor(before, party.Provider)
		switch {
		case party.Grant == nil:
		case party.Revoked:
			now = append(now, index.Ending{Record: v.ID, Provider: party.Provider, Began: party.Granted})
		case was && (!party.Granted.After(revocation.Began) || (revocation.Back && party.Grant.Action == wire.Renew)):
			revocation.Back = true
			now = append(now, revocation)
		}
	}
	return now
}

// sameEndings ignores their order.
func sameEndings(these, those []index.Ending) bool {
	for _, this := range these {
		if that, found := endingFor(those, this.Provider); !found || !this.Began.Equal(that.Began) || this.Back != that.Back {
			return false
		}
	}
	return len(these) == len(those)
}

// noteEndings asks a majority about each record whose endings one peer's view would change.
// It returns those on which that did not bear the view out, which must be read again.
func (c *Catalogue) noteEndings(ctx context.Context, from calls.Source, views []View) (unsettled []Keys) {
	doubtful := c.applyEndings(views, from.IsMajority())
	if len(doubtful) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	agreed, _ := c.Views(ctx, c.caller.Majority(), doubtful) // with no majority, all stay unsettled
	c.applyEndings(agreed, true)
	return c.applyEndings(views, false)
}

func (c *Catalogue) applyEndings(views []View, agreed bool) (doubtful []Keys) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for at := range views {
		v := &views[at]
		now := after(c.endings[v.ID], v)
		switch {
		case sameEndings(c.endings[v.ID], now):
		case agreed:
			c.endings[v.ID], c.newEndings[v.ID], c.mustSave = now, true, true
		default:
			doubtful = append(doubtful, v.Keys)
		}
	}
	return doubtful
}

// adoptEndings takes what other programs have saved since this one loaded the file. Those records must be read again.
func (c *Catalogue) adoptEndings(saved endings) {
	for id, theirs := range saved {
		if c.newEndings[id] || sameEndings(c.endings[id], theirs) {
			continue
		}
		c.endings[id] = theirs
		if s := c.slotOf(id); s != nil {
			s.entry = nil
		}
	}
}

// Saw remembers the revocations in an agreed account.
func (c *Catalogue) Saw(basis calls.Agreed[Basis]) { c.saw(basis.Value().Views) }

// saw replaces the entries too, or a restore would bring back the very stamps that they have.
func (c *Catalogue) saw(agreed []View) {
	c.applyEndings(agreed, true)
	c.update(lists.Map(agreed, func(v View) Keys { return v.Keys }), func(at int, s *slot) { c.keep(s, c.entryOf(&agreed[at])) })
	c.save()
}

// SawErased remembers erasures, and forgets those records' names.
func (c *Catalogue) SawErased(erased []ledger.Entry) {
	c.saw(lists.Map(erased, func(entry ledger.Entry) View {
		return View{Keys: c.KeysOf(entry.Record.ID), View: wire.View{Entry: entry}}
	}))
}

// IsBack reports whether a grant that the owner revoked, or for no provider a record that they erased, is there again.
func (c *Catalogue) IsBack(id ledger.ID, provider string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	ending, _ := endingFor(c.endings[id], provider)
	return ending.Back
}
