package contacts

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A sender cannot open its own deposit. So each transaction of deliveries also writes the next letter of
// the contact's log. Two senders conflict over that letter, and the loser then reads what the other sent.

// shownRunes is where a receipt clips a name or a title.
const shownRunes = 80

// A receipt is one delivery in the log. It counts only while that very record is on the ledger, since an endorser can publish the log alone.
type receipt struct {
	ID        ledger.ID   `json:"id"`
	Signature ledger.Hex  `json:"signature"`
	Mark      ledger.Hash `json:"mark"` // of its name, its content and what it replaces
	Page      int         `json:"page"` // that has its address
	Replaces  ledger.ID   `json:"replaces,omitzero"`
	Name      string      `json:"name"`
	Size      int64       `json:"size"`
	Title     string      `json:"title"`
	Kind      string      `json:"kind"`
	Date      string      `json:"date,omitempty"`
	Time      time.Time   `json:"time,omitzero"` // the reader's, from the letter's record
}

// The log and the retractions have no salt, so that they outlast the file, and a result that went to the wrong person can still be taken back.
func (d *Desk) logOf(number string, generation int) post.Box {
	return d.generations(number).Sub("log", fmt.Sprint(generation))
}

func (d *Desk) retractionOf(number string, record ledger.ID) owned.Keys {
	return d.generations(number).Sub("retraction", record.String()).At(0)
}

func (d *Desk) readLog(ctx context.Context, spots []post.Spot) (receipts []receipt, _ error) {
	letters, err := d.Read(ctx, d.Caller.OnePeer(), spots...)
	for _, letter := range letters {
		listed, _ := post.BodyOf[[]receipt](letter)
		for _, r := range listed {
			r.Time = letter.Time
			receipts = append(receipts, r)
		}
	}
	return receipts, err
}

// A Delivery is a record that a desk has sent to a patient.
type Delivery struct {
	ID         ledger.ID      `json:"id"`
	Name       string         `json:"name"`
	About      clinical.About `json:"about"`
	Size       int64          `json:"size"`
	Sent       time.Time      `json:"sent"`
	Replaces   ledger.ID      `json:"replaces,omitzero"`
	ReplacedBy ledger.ID      `json:"replaced_by,omitzero"`
	Retracted  bool           `json:"retracted,omitempty"`
	Erased     bool           `json:"erased,omitempty"`
	// Earlier means that it went to a contact that the number had before its latest.
	Earlier bool `json:"earlier,omitempty"`
}

// A fate is what a majority says of a receipt.
type fate struct{ free, arrived, erased, retracted bool }

func (d *Desk) fatesOf(ctx context.Context, number string, receipts []receipt) ([]fate, error) {
	var keys []owned.Keys
	for _, r := range receipts {
		keys = append(keys, owned.Keys{ID: r.ID}, d.retractionOf(number, r.ID))
	}
	spots, err := d.Look(ctx, d.Caller.Majority(), keys...)
	if err != nil {
		return nil, err
	}
	fates := make([]fate, len(receipts))
	for at, r := range receipts {
		record := spots[2*at]
		fates[at] = fate{record.IsFree(), bytes.Equal(record.Signature, r.Signature), record.IsErased(), !spots[2*at+1].IsFree()}
	}
	return fates, nil
}

// Deliveries returns all that was sent under a number, oldest first.
func (d *Desk) Deliveries(ctx context.Context, number string) ([]Delivery, error) {
	p, err := d.find(ctx, number)
	if err != nil {
		return nil, err
	}
	all, infos, us := []Delivery{}, map[ledger.ID]index.Info{}, &ledger.Identity{}
	for generation := range p.Generation + 1 {
		counted, err := d.Count(ctx, d.Caller.Majority(), 0, post.MaxSpots, d.logOf(p.Number, generation))
		if err != nil {
			return nil, err
		}
		receipts, err := d.readLog(ctx, counted[0])
		if err != nil {
			return nil, err
		}
		fates, err := d.fatesOf(ctx, p.Number, receipts)
		if err != nil {
			return nil, err
		}
		for at, r := range receipts {
			if _, repeated := infos[r.ID]; fates[at].arrived && !repeated {
				infos[r.ID] = index.Info{ID: r.ID, Replaces: r.Replaces, Retracted: fates[at].retracted, Origin: us, Published: r.Time}
				all = append(all, Delivery{
					ID: r.ID, Name: r.Name, About: clinical.About{Title: r.Title, Kind: r.Kind, Date: r.Date}, Size: r.Size, Sent: r.Time,
					Replaces: r.Replaces, Retracted: fates[at].retracted, Erased: fates[at].erased, Earlier: generation < p.Generation,
				})
			}
		}
	}
	successors := index.Successors(infos)
	return lists.Map(all, func(delivery Delivery) Delivery {
		delivery.ReplacedBy = successors[delivery.ID]
		return delivery
	}), nil
}

// Retract says that a delivery was sent in error. It is safe to repeat, and works after the contact has ended.
func (d *Desk) Retract(ctx context.Context, number string, id ledger.ID) error {
	number, err := tidyNumber(number)
	if err != nil {
		return err
	}
	deliveries, err := d.Deliveries(ctx, number)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(deliveries, func(delivery Delivery) bool { return delivery.ID == id })
	if at < 0 {
		return errNotDelivered(id, number)
	}
	if deliveries[at].Retracted {
		return nil
	}
	return d.Reserve(ctx, d.retractionOf(number, id))
}

func errNotDelivered(id ledger.ID, number string) error {
	return ledger.ErrNotFound.Errorf("record %s is not one that was delivered to patient %q", id.Short(), number)
}
