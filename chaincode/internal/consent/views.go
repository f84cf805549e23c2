package consent

import (
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/chaincode/internal/storage"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/party"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// GetViews returns records as their owner sees them. Each needs the owner's pass.
func GetViews(tx *state.Tx, passes []wire.Pass) ([]wire.View, error) {
	ids := lists.Map(passes, func(pass wire.Pass) ledger.ID { return pass.Record })
	if err := PrefetchRecords(tx, ids); err != nil {
		return nil, err
	}
	return lists.TryMap(passes, func(pass wire.Pass) (wire.View, error) { return viewOf(tx, pass) })
}

// GetBasis returns GetViews with the records' pools. With a provider's name it adds their keys, its registration and the stewards.
func GetBasis(tx *state.Tx, provider string, passes []wire.Pass) (basis wire.Basis, err error) {
	if basis.Views, err = GetViews(tx, passes); err != nil {
		return basis, err
	}
	basis.Pools = map[string]*ledger.Pool{}
	for _, view := range basis.Views {
		if basis.Pools[view.Record.Pool], err = tx.Pool(view.Record.Pool); err != nil {
			return basis, err
		}
	}
	if provider == "" {
		return basis, nil
	}
	var errs [4]error
	basis.Keys, errs[0] = storage.CurrentKeys(tx, lists.Map(passes, func(pass wire.Pass) ledger.ID { return pass.Record }))
	basis.Provider, errs[1] = state.Load[wire.Registration](tx.Public, layout.ProviderKey(provider))
	basis.Team, errs[2] = state.Load[wire.Team](tx.Public, layout.TeamKey(provider))
	basis.Stewards, errs[3] = GetStewards(tx)
	return basis, cmp.Or(errs[:]...)
}

func viewOf(tx *state.Tx, pass wire.Pass) (view wire.View, err error) {
	entry, index, err := admit(tx, pass)
	if err != nil {
		return view, err
	}
	view.Entry, view.Sequence, view.Latest, view.Events = entry, index.Sequence, index.Latest, index.Events
	stored, err := storage.LoadRecord(tx, pass.Record)
	if err == nil {
		view.Note, err = storage.LoadNote(tx, stored)
	}
	if err != nil {
		return view, err
	}
	view.Parties, err = lists.TryMap(index.Providers, func(provider string) (wire.Party, error) {
		row, err := state.LoadOrZero[party.State](tx.Private, layout.PartyKey(provider, pass.Record))
		if err != nil {
			return wire.Party{}, err
		}
		return asQueriesGiveIt(tx, row)
	})
	return view, err
}

// GetHistory returns a page of a record's events, from the given one on. It needs the owner's pass.
func GetHistory(tx *state.Tx, from int, pass wire.Pass) ([]wire.Event, error) {
	_, index, err := admit(tx, pass)
	if err != nil {
		return nil, err
	}
	if from < 0 {
		return nil, ledger.ErrInvalid.Errorf("events count from 0")
	}
	events := []wire.Event{}
	for at := from; at < index.Events && len(events) < wire.MaxHistory; at = from + len(events) {
		page, err := state.LoadOrZero[[]wire.Event](tx.Private, layout.HistoryKey(pass.Record, at/historyPageSize))
		if err != nil {
			return nil, err
		}
		if len(page) <= at%historyPageSize {
			return nil, ledger.ErrIntegrity.Errorf("event %d of record %s is missing", at, pass.Record.Short())
		}
		events = append(events, page[at%historyPageSize:]...)
	}
	return events, nil
}

func admit(tx *state.Tx, pass wire.Pass) (entry ledger.Entry, known index, err error) {
	if entry, err = storage.GetRecord(tx, pass.Record); err != nil {
		return entry, known, err
	}
	if !entry.Record.SigningKey.Signed(wire.PassBytes(tx.Info.Ledger, pass.Record, tx.Caller.Name()), pass.Signature) {
		return entry, known, ledger.ErrForbidden.Errorf("only the owner of %s may see this", pass.Record.Short())
	}
	known, err = indexOf(tx, pass.Record)
	return entry, known, err
}
