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
}

// Arrivals judges all that the catalogue has read. An address cannot be withdrawn, so anyone who ever saw one may use it.
func (p *Patient) Arrivals() map[ledger.ID]Arrival {
	ties := map[crypto.Seed]*tie{}
	p.mu.Lock()
	for _, t := range p.latest {
		ties[t.stock().Seed] = t
	}
	p.mu.Unlock()
	arrivals, infos := map[ledger.ID]Arrival{}, map[ledger.ID]index.Info{}
	for _, d := range p.catalogue.Deliveries() {
		t := ties[d.Stock]
		if t == nil || d.Erased != nil {
			continue
		}
		arrival := Arrival{Provider: t.Provider, Retracted: d.Retracted}
		switch {
		case d.Origin == nil || !strings.HasPrefix(t.Provider, d.Origin.Organisation+"/") || t.since.IsZero():
			arrival.Apart = Unverified
		case !t.ended.IsZero() && d.Published.After(t.ended):
			arrival.Apart = Late
		default:
			infos[d.ID] = d.Info
		}
		arrivals[d.ID] = arrival
	}
	for old, successor := range index.Successors(infos) {
		arrival := arrivals[old]
		arrival.ReplacedBy = successor
		arrivals[old] = arrival
	}
	return arrivals
}
