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
		lineage := index.LineageOf(d.Info)
		arrival := Arrival{Provider: lineage.Contact, Retracted: d.Retracted, Apart: lineage.Apart}
		if t := ties[d.Stock]; t != nil {
			arrival.Provider, arrival.Apart = t.Provider, t.apart(d.Info)
		}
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
