package calls

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// IsOutage is true if the peers cannot be reached, and false if they lack one record's private data, which has the same code.
func IsOutage(err error) bool {
	return ledger.CodeOf(err) == ledger.ErrUnavailable && !strings.Contains(err.Error(), "private data")
}

// A Gap is private data that the chain has the hash of, and that some peers lack.
type Gap struct {
	Record ledger.ID // or zero, for a pool's shards
	Pool   string    // for those
	Epoch  uint64    // likewise
	Part   string    // of the record
}

func (g Gap) String() string {
	if g.Pool != "" {
		return fmt.Sprintf("shards of epoch %d of pool %q, which all its records need", g.Epoch, g.Pool)
	}
	return fmt.Sprintf("the %s of record %s", g.Part, g.Record)
}

// ShardGaps lists what an answer to GetMissingShards names.
func ShardGaps(missing []wire.MissingShards) []Gap {
	return lists.Map(missing, func(m wire.MissingShards) Gap { return Gap{Pool: m.Pool, Epoch: m.Epoch} })
}

// RecordGaps lists what an answer to GetMissing names.
func RecordGaps(missing []wire.Missing) (gaps []Gap) {
	for _, m := range missing {
		for _, part := range m.Parts {
			gaps = append(gaps, Gap{Record: m.Record, Part: part})
		}
	}
	return gaps
}

// Everywhere returns the gaps that are in each peer's list, in the order of the first.
func Everywhere(byPeer [][]Gap) []Gap {
	if len(byPeer) == 0 {
		return nil
	}
	common := slices.Clone(byPeer[0])
	for _, gaps := range byPeer[1:] {
		lacks := lists.Set(gaps)
		common = slices.DeleteFunc(common, func(gap Gap) bool { return !lacks[gap] })
	}
	return common
}
