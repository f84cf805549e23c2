package wire

import (
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A RecoveryAsk is the private input of AskRecovery.
type RecoveryAsk struct {
	Ticket    ledger.ID  `json:"ticket"`
	Serial    uint64     `json:"serial"` // counts from 1
	Time      time.Time  `json:"time"`
	Signature ledger.Hex `json:"signature"`
}

// SignedBytes returns what the signature covers.
func (a *RecoveryAsk) SignedBytes(ledgerID ledger.Hash, caller string) []byte {
	return codec.New("recovery", ledgerID).Fixed(a.Ticket[:]).String(caller).Time(a.Time).Uint(a.Serial)
}

// A WaitStart is the private input of StartWait.
type WaitStart struct {
	Pass TicketPass `json:"pass"`
	From time.Time  `json:"from"` // which no endorser's clock may have passed
}

// A Recovery is the latest request that was made with a recovery ticket.
type Recovery struct {
	Serial  uint64    `json:"serial"`
	Asked   time.Time `json:"asked"`
	Member  string    `json:"member"`           // through whom
	Opens   time.Time `json:"opens,omitzero"`   // zero until the wait has started
	Refused time.Time `json:"refused,omitzero"` // by the owner
}

// A Stage is how far a recovery has come.
type Stage string

// The stages.
const (
	NotAsked  Stage = ""
	Waiting   Stage = "waiting"
	Claimable Stage = "open"
	Lapsed    Stage = "lapsed"
	Refused   Stage = "refused"
)

// Stage says where the request stands.
func (r Recovery) Stage(now time.Time) Stage {
	switch {
	case r.Serial == 0:
		return NotAsked
	case !r.Refused.IsZero():
		return Refused
	case r.Opens.IsZero() || now.Before(r.Opens):
		return Waiting
	case now.Before(r.Opens.Add(RecoveryWindow)):
		return Claimable
	}
	return Lapsed
}

// IsRunning is true while the owner can refuse it.
func (r Recovery) IsRunning(now time.Time) bool {
	return r.Stage(now) == Waiting || r.Stage(now) == Claimable
}

// RequireOpen explains why the key cannot be claimed now.
func (r Recovery) RequireOpen(now time.Time) error {
	switch stage := r.Stage(now); {
	case stage == Claimable:
		return nil
	case stage == Refused:
		return ledger.ErrRevoked.Errorf("the owner refused this recovery at %s", r.Refused.Format(time.RFC3339))
	case stage == Waiting && !r.Opens.IsZero():
		return ledger.ErrNotGranted.Errorf("this recovery must wait until %s, and the owner can refuse it meanwhile", r.Opens.Format(time.RFC3339))
	}
	return ledger.ErrNotGranted.Errorf("a recovery must first be asked for, and then wait")
}
