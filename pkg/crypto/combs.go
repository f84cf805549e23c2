package crypto

import (
	"slices"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/maskledger/maskledger/pkg/crypto/internal/batch"
	"github.com/maskledger/maskledger/pkg/crypto/internal/ifma"
)

// An owner's z_i is e(H(i), g2)^(μ·k), and that base is the same for every file. Its comb takes 4.6 KB, or 6 KB in the kernel's form, so only the first are kept.
const maxCombs = 4096

// A combRow has the combs of batchSize pads.
type combRow struct {
	once    sync.Once
	apart   []*batch.Comb // with the kernel, only in the first row
	inLanes *ifma.Comb    // nil without it
}

var (
	combs             [maxCombs / batchSize]combRow
	pairWithGenerator = sync.OnceValue(func() padSource { return pairedWith(g2, maxCombs, basePoint) })
)

// worthCombing returns how many pads are each needed by enough of the files to repay their combs.
func worthCombing(shapes []Shape) int {
	enough := 2
	if ifma.Available() { // its pairings are quicker, and making a comb is not
		enough = 5
	}
	var pads []int
	for _, shape := range shapes {
		if shape.check() == nil {
			pads = append(pads, shape.Pads())
		}
	}
	slices.Sort(pads)
	switch count := len(pads); {
	case count < enough:
		return 0
	case count >= 2*batchSize: // enough files to repay the first combs, however few pads they take
		return min(maxCombs, max(batchSize, pads[count-enough]/batchSize*batchSize))
	default:
		return min(maxCombs, pads[count-enough]/batchSize*batchSize)
	}
}

// combsFrom returns the row that starts at a pad, and makes it the first time.
func combsFrom(index int) *combRow {
	row := &combs[index/batchSize]
	row.once.Do(func() {
		var bases [batchSize]bls.GT
		var made [batchSize]*batch.Comb
		pairWithGenerator()(bases[:], index)
		for i := range bases {
			made[i] = batch.NewComb(&bases[i])
		}
		if ifma.Available() {
			row.inLanes = ifma.NewComb(made)
		}
		if row.inLanes == nil || index == 0 {
			row.apart = made[:]
		}
	})
	return row
}

// raise spares a file of one pad the kernel's seven idle lanes.
func (r *combRow) raise(z []bls.GT, exponent *batch.Exponent) {
	if r.inLanes == nil || (len(z) == 1 && r.apart != nil) {
		exponent.Raise(z, r.apart)
	} else {
		r.inLanes.Raise(z, exponent)
	}
}
