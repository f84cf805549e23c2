package consent

import (
	"cmp"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
)

// GrantOptions say what a grant is. The zero value means a direct grant for this epoch only.
type GrantOptions struct {
	// Until makes a grant outlast rotations. Stewards end a standing one then. A direct one
	// needs Owner.Renew after each rotation, and a kept copy of it ends only with its epoch.
	Until time.Time
	// Kind is Direct if empty. Where a standing grant is not possible, Grant fails with
	// ledger.ErrNoStanding: tell the owner before you make a direct one instead.
	Kind wire.Kind
	// The provider sees only the last part of a record's name. Of a record in Folder it sees the
	// path from that folder's own name on, and with the Folder "." all of it.
	Folder string
	// Label is shown to the provider beside the record, such as the owner's name. It holds up to 200 bytes.
	// With none, that of an earlier grant to the provider stays, unless that was revoked.
	Label string
}

// A choice is what an owner has decided for one record.
type choice struct {
	until     time.Time
	caption   sealed.Caption // with no name, the provider sees the last part of the record's
	condition *wire.Condition
}

func (t GrantOptions) choose(v *owned.View, provider string) choice {
	if before := owned.PartyOf(&v.View, provider); t.Label == "" && before.Grant != nil && !before.Revoked {
		t.Label = chosenBefore(v, before.Grant).caption.Label
	}
	c, folder := choice{until: t.Until, caption: sealed.Caption{Label: t.Label}}, text.Compose(strings.TrimRight(t.Folder, "/"))
	if t.Folder == "." {
		c.caption.Name = v.Opened.Name
	} else if folder != "" && strings.HasPrefix(text.Compose(v.Opened.Name), folder+"/") {
		above := strings.Count(folder, "/")
		c.caption.Name = strings.SplitN(v.Opened.Name, "/", above+1)[above]
	}
	return c
}

// chosenBefore is for a renewal. A caption that an endorser dropped shows the provider less, and never more.
func chosenBefore(v *owned.View, order *wire.Order) choice {
	return choice{order.Until, sealed.OpenCaption(v.SealingKey(), v.LedgerID, order, v.Record.SigningKey, order.OwnCaption), order.Condition}
}

// note returns the record's as the provider is to see it. A deposit's name stays whole, since its depositor signed that.
func (c choice) note(v *owned.View, filings []sealed.Filing) sealed.Note {
	note := v.Opened
	note.Annex = sealed.Annex{About: note.Annex.About, Signature: note.Annex.Signature} // a depositor could have filled the rest
	if heritage, isMoved := v.Opened.HeritageIn(&v.Record); isMoved {
		note.SetHeritage(heritage.ForOthers())
	}
	if len(filings) > 0 {
		note.Annex.Filings = string(wire.Encode(filings))
	}
	if note.Origin == nil {
		note.Name = cmp.Or(c.caption.Name, note.Name[strings.LastIndexAny(note.Name, `/\`)+1:])
	}
	return note
}

func (c choice) attach(v *owned.View, order *wire.Order) (err error) {
	if c.caption != (sealed.Caption{}) {
		order.OwnCaption, err = c.caption.Seal(v.Record.SealingKey, v.LedgerID, order, v.SigningKey())
	}
	if c.caption.Label != "" && err == nil {
		order.Caption, err = sealed.Caption{Label: c.caption.Label}.Seal(order.ProviderKey, v.LedgerID, order, v.SigningKey())
	}
	return err
}
