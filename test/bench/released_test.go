package bench

import (
	"path/filepath"
	"testing"

	"github.com/maskledger/maskledger/test/testnet"
)

// BenchmarkAgainstTheRelease sets put beside the released command, which has no agreed answers. The two take turns.
func BenchmarkAgainstTheRelease(b *testing.B) {
	n, folder := testnet.Real(b), smallFiles(b)
	released := n.Released(testnet.FirstRelease)
	compare := func(what string, rounds int, args ...string) {
		var times [2][]float64
		var blocks [2]uint64
		for round := range 2 * rounds {
			which, before := (round+round/2)%2, n.Height() // each goes first in turn
			command := n.Command(testnet.Hospital, newKey(n), args...)
			if which == 0 {
				command.Path = released
			}
			_, elapsed, _ := measure(command)
			times[which], blocks[which] = append(times[which], elapsed), blocks[which]+n.Height()-before
		}
		b.ReportMetric(median(times[1]), what+"-s")
		b.ReportMetric(median(times[1])/median(times[0]), what+"×released")
		b.ReportMetric(float64(blocks[1])/float64(blocks[0]), what+"-blocks×released")
	}
	compare("single", 21, "put", filepath.Join(folder, "0.hl7"))
	compare("bulk", 5, "put", "--pool", "archive", folder)
}
