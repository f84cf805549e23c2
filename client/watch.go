package client

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
)

// A Watch follows an owner's records, and reads only those that change. It is
// for one caller at a time. Like any list, what it gives is one peer's word.
type Watch struct {
	o     *Owner
	watch *owned.Watch
}

// Watch starts to follow the owner's records. It does not contact the ledger.
func (o *Owner) Watch() *Watch { return &Watch{o, o.catalogue.Watch()} }

// Changes are what a Watch found.
type Changes struct {
	Records []Record // those that are new to it, or may have changed
	More    bool     // others are left for the next call
	Moved   bool     // something has happened on the ledger, if not to these records
}

// Next does not wait for a change. Its first calls give all records, the newest first.
func (w *Watch) Next(ctx context.Context) (changes Changes, err error) {
	if changes.Moved, err = w.watch.Look(ctx); err != nil {
		return Changes{}, err
	}
	if stale := w.watch.Stale(4 * wire.MaxOrders); len(stale) > 0 {
		if changes.Records, err = w.o.describe(ctx, w.o.c.caller.OnePeer(), stale); err != nil {
			return Changes{}, err
		}
		changes.More = w.watch.Saw(lists.Map(changes.Records, sightOf))
	}
	return changes, nil
}

func sightOf(record Record) (sight owned.Sight) {
	for _, access := range record.Access {
		if access.State != Granted {
			continue
		}
		if sight.SharedIn = access.Pool; access.Kind == Direct || access.Until.IsZero() {
			sight.Epoch, sight.Lapses = access.Epoch, access.Lapses
		} else if sight.Ends.IsZero() || access.Until.Before(sight.Ends) {
			sight.Ends = access.Until
		}
	}
	return sight
}
