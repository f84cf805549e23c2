package crypto

import (
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/internal/parallel"
)

// A ControlShard is φ("control", c, e(ε_c, K1)). It is the same in every
// epoch, so it ties the variable ledger to the static chain.
type ControlShard [phiSize]byte

// A Control is what a control shard is computed from.
type Control struct {
	Index int
	Shard Shard
	Key   EncapsulatedKey
}

// Control returns inputs that give the record's control shard without any
// epoch's shards, since e(ε_c, K1) = e(H(c), g2^(v·k)).
func (e Encapsulator) Control(index int) Control {
	return Control{index, Shard{basePoint(index)}, EncapsulatedKey{g2FromCIRCL(generator.power(&e.exponent))}}
}

// ControlShards computes the control shard of each input.
func ControlShards(controls []Control) []ControlShard {
	shards := make([]ControlShard, len(controls))
	_ = parallel.Ranges(len(controls), batchSize, func(from, to int) error {
		var p [batchSize]bls.G1Affine
		var q [batchSize]bls.G2Affine
		var z [batchSize]bls.GT
		for i, control := range controls[from:to] {
			p[i], q[i] = control.Shard.point, control.Key.point
		}
		pairEach(z[:to-from], p[:to-from], q[:to-from])
		for i, control := range controls[from:to] {
			shards[from+i] = phi("control", control.Index, &z[i])
		}
		return nil
	})
	return shards
}
