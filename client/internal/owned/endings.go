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

// endings are by record, and then by provider, where "" stands for the erasure.
type endings map[ledger.ID]map[string]index.Ending

func endingsOf(list []index.Ending) endings {
	all := endings{}
	for _, ending := range list {
		if all[ending.Record] == nil {
			all[ending.Record] = map[string]index.Ending{}
		}
		all[ending.Record][ending.Provider] = ending
	}
	return all
}

func (e endings) list() (list []index.Ending) {
	for _, ofRecord := range e {
		list = slices.AppendSeq(list, maps.Values(ofRecord))
	}
	return list
}

// after returns a record's endings in the light of a view of it.
func after(before map[string]index.Ending, v *View) map[string]index.Ending {
	if v.Tombstone != nil {
		return map[string]index.Ending{"": {Record: v.ID, Began: v.Published}}
	}
	now := map[string]index.Ending{}
	if erasure, was := before[""]; was && erasure.Began.Equal(v.Published) { // or else another record has taken its counter
		erasure.Back = true
		now[""] = erasure
	}
	for provider, revocation := range before {
		if provider != "" && PartyOf(&v.View, provider).Grant == nil { // an even older state may show the grant again
			revocation.Back = false
			now[provider] = revocation
		}
	}
	for _, party := range v.Parties {
		revocation, was := before[party.Provider]
		switch {
		case party.Grant == nil:
		case party.Revoked:
			now[party.Provider] = index.Ending{Record: v.ID, Provider: party.Provider, Began: party.Granted}
		case was && (!party.Granted.After(revocation.Began) || (revocation.Back && party.Grant.Action == wire.Renew)):
			revocation.Back = true
			now[party.Provider] = revocation
		}
	}
	return now
}

func sameEnding(a, b index.Ending) bool { return a.Began.Equal(b.Began) && a.Back == b.Back }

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
		case maps.EqualFunc(c.endings[v.ID], now, sameEnding):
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
		if c.newEndings[id] || maps.EqualFunc(c.endings[id], theirs, sameEnding) {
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
	return c.endings[id][provider].Back
}
