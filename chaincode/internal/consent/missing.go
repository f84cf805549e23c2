package consent

import (
	"cmp"

	"github.com/maskledger/maskledger/chaincode/internal/layout"
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// ReadAll reads each private value of a live record's consent, and tells how that went.
func ReadAll(tx *state.Tx, id ledger.ID, tell func(part string, err error)) {
	known, err := indexOf(tx, id)
	tell(wire.PartConsent, err)
	for _, provider := range known.Providers {
		s, err := readSubject(tx, id, provider)
		if err == nil && s.requireAccess() == nil {
			_, err = tx.Private.Get(cmp.Or(s.party.Shares, s.directKey()))
		}
		tell(wire.PartConsent, err)
	}
	for page := 0; page*historyPageSize < known.Events; page++ {
		_, err := tx.Private.Get(layout.HistoryKey(id, page))
		tell(wire.PartHistory, err)
	}
}
