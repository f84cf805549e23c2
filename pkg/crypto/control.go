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
	_ = parallel.Ranges(len(controls), shareOfPairs(len(controls)), func(from, to int) error {
		p, q := argumentsOf(controls[from:to])
		z := make([]bls.GT, to-from)
		pairEach(z, p, q)
		hashControls(shards[from:to], controls[from:to], z)
		return nil
	})
	return shards
}

// ParseControls is ControlShards for keys that are still encoded, and quicker than parsing them first.
// There must be one for each input. It puts each key into its input, or else gives ParseEncapsulatedKey's error for it.
func ParseControls(controls []Control, keys [][]byte) ([]ControlShard, []error) {
	shards, errs := make([]ControlShard, len(controls)), make([]error, len(controls))
	_ = parallel.Ranges(len(controls), shareOfPairs(len(controls)), func(from, to int) error {
		p, q := argumentsOf(controls[from:to])
		z := make([]bls.GT, to-from)
		if !pairEncoded(z, p, q, keys[from:to]) {
			for i := range q {
				if errs[from+i] = decodePoint(&q[i], keys[from+i], KeySize); errs[from+i] != nil {
					q[i] = g2 // a stand-in, so that the others can be paired
				}
			}
			pairEach(z, p, q)
		}
		hashControls(shards[from:to], controls[from:to], z)
		for i := from; i < to; i++ {
			if errs[i] != nil {
				shards[i] = ControlShard{}
			} else {
				controls[i].Key.point = q[i-from]
			}
		}
		return nil
	})
	return shards, errs
}

func argumentsOf(controls []Control) (p []bls.G1Affine, q []bls.G2Affine) {
	p, q = make([]bls.G1Affine, len(controls)), make([]bls.G2Affine, len(controls))
	for i := range controls {
		p[i], q[i] = controls[i].Shard.point, controls[i].Key.point
	}
	return p, q
}

func hashControls(shards []ControlShard, controls []Control, z []bls.GT) {
	for i := range shards {
		shards[i] = phi("control", controls[i].Index, &z[i])
	}
}
