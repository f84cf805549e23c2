package ledgertest

import "github.com/maskledger/maskledger/internal/fabricsim"

// A gateway is the simulator as a client.Ledger.
type gateway struct{ *fabricsim.Gateway }

// Simulator is how this module's own tests reach behind the ledger.
func (g gateway) Simulator() *fabricsim.Gateway { return g.Gateway }
