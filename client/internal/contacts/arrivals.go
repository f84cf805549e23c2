package contacts

import (
	"strings"

	"github.com/maskledger/maskledger/client/internal/index"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Why a deposit to a contact's address is not that contact's delivery.
const (
	Late       = "late"
	Unverified = "unverified"
)

// An Arrival is what a patient knows of a record at a contact's address, beyond the record itself.
type Arrival struct {
	Provider   string
	Apart      string // Late, Unverified, or empty for a delivery
	Retracted  bool
	ReplacedBy ledger.ID
	Replaces   ledger.ID // by the ID that it has now
}

// Arrivals judges all that the catalogue has read.
func (p *Patient) Arrivals() map[ledger.ID]Arrival {
	ties := p.byStock()
	arrivals, infos := map[ledger.ID]Arrival{}, map[ledger.ID]index.Info{}
	for _, d := range p.catalogue.Deliveries() {
		arrival := arrivalOf(d.Info, ties[d.Stock])
		if arrival.Provider == "" || d.Erased != nil {
			continue
		}
		if arrivals[d.ID] = arrival; arrival.Apart == "" {
			infos[d.ID] = d.Info
		}
	}
	for old, successor := range index.Successors(infos) {
		older, newer := arrivals[old], arrivals[successor]
		older.ReplacedBy, newer.Replaces = successor, old
		arrivals[old], arrivals[successor] = older, newer
	}
	return arrivals
}

// ArrivalOf returns a judge of single records, each with the seed of its ID. It knows of no replacement.
func (p *Patient) ArrivalOf() func(index.Info, crypto.Seed) Arrival {
	ties := p.byStock()
	return func(info index.Info, seed crypto.Seed) Arrival { return arrivalOf(info, ties[seed]) }
}

// arrivalOf takes no tie for a record at one of the owner's own counters.
func arrivalOf(info index.Info, t *tie) Arrival {
	if t != nil {
		return Arrival{Provider: t.Provider, Apart: t.apart(info), Retracted: info.Retracted}
	}
	lineage := index.LineageOf(info)
	return Arrival{Provider: lineage.Contact, Apart: lineage.Apart, Retracted: info.Retracted}
}

// Apart returns a test of whether a record came to a contact's address, and is no delivery.
func (p *Patient) Apart() func(index.Info) bool {
	ties := p.byStock()
	return func(info index.Info) bool {
		stock, stocked := p.catalogue.StockOf(info.ID)
		return index.LineageOf(info).Apart != "" || (stocked && (ties[stock] == nil || ties[stock].apart(info) != ""))
	}
}

func (p *Patient) byStock() map[crypto.Seed]*tie {
	p.mu.Lock()
	defer p.mu.Unlock()
	ties := map[crypto.Seed]*tie{}
	for _, t := range p.latest {
		ties[t.stock().Seed] = t
	}
	return ties
}

// apart says why a record is no delivery. An address cannot be withdrawn, so anyone who ever saw one may use it.
func (t *tie) apart(info index.Info) string {
	switch {
	case info.Origin == nil || !strings.HasPrefix(t.Provider, info.Origin.Organisation+"/") || t.since.IsZero():
		return Unverified
	case !t.ended.IsZero() && info.Published.After(t.ended):
		return Late
	}
	return ""
}
