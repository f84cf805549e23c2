package audit

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Link is a block with the hash that its source claims for it, if it claims one.
type Link struct {
	ledger.Block
	Claimed ledger.Hash `json:"hash"`
}

// A Chain checks blocks in order. After a fault it takes up the thread again,
// so that each fault is named once, where it is.
type Chain struct {
	statement *ledger.Statement
	head      ledger.Head
	expected  []expectation
	seen      map[[16]byte]struct{} // 128 bits of each ID: enough, at half the memory
}

type expectation struct {
	ledger.Head
	source string
}

// NewChain starts after from, and expects to end at the statement's head. The zero Head is the very start.
func NewChain(statement *ledger.Statement, from ledger.Head) *Chain {
	if from.Length == 0 {
		from.Hash = statement.Ledger
	}
	c := &Chain{statement: statement, head: from, seen: map[[16]byte]struct{}{}}
	c.Expect(statement.Chain, "the checkpoint")
	return c
}

// Expect requires the chain to pass through a head that source vouches for. Call it before Add.
func (c *Chain) Expect(head ledger.Head, source string) {
	c.expected = append(c.expected, expectation{head, source})
}

// Head returns how far the chain has been checked.
func (c *Chain) Head() ledger.Head { return c.head }

// Has reports whether a record was in one of the blocks added.
func (c *Chain) Has(id ledger.ID) bool {
	_, seen := c.seen[[16]byte(id[:])]
	return seen
}

// Add checks the next blocks: their order, hashes and signatures.
func (c *Chain) Add(links []Link) []Fault {
	faults := c.meet()
	byHeight := func(a, b Link) int { return cmp.Compare(a.Height, b.Height) }
	sorted := slices.SortedStableFunc(slices.Values(links), byHeight)
	for i := range links {
		if links[i].Height != sorted[i].Height {
			faults = append(faults, faultAt(BlockOrder, &sorted[i].Block, "block %d stands where block %d should", links[i].Height, sorted[i].Height))
			break
		}
	}
	recordFaults := parallel.Map(len(sorted), func(i int) []Fault { return CheckRecord(c.statement, &sorted[i].Block) })
	for i := range sorted {
		faults = slices.Concat(faults, c.follow(&sorted[i]), recordFaults[i], c.meet())
	}
	return faults
}

func (c *Chain) follow(link *Link) (faults []Fault) {
	block, hash := &link.Block, link.Hash(c.statement.Ledger)
	switch next := c.head.Length + 1; {
	case block.Height < next:
		return []Fault{faultAt(BlockOrder, block, "block %d comes after block %d", block.Height, c.head.Length)}
	case block.Height > next:
		faults = append(faults, Fault{Kind: BlockMissing, Block: next, Detail: fmt.Sprintf("the chain goes from block %d to block %d", c.head.Length, block.Height)})
	case link.Claimed != (ledger.Hash{}) && link.Claimed != hash:
		faults, hash = append(faults, faultAt(BlockChanged, block, "the block's content does not give its hash")), link.Claimed
	case block.Previous != c.head.Hash:
		faults = append(faults, Fault{Kind: BlockChanged, Block: max(1, c.head.Length), Detail: fmt.Sprintf("block %d does not carry the hash of what comes before it", block.Height)})
	}
	if c.Has(block.Record.ID) {
		faults = append(faults, faultAt(Duplicate, block, "an earlier block holds the same record"))
	}
	c.seen[[16]byte(block.Record.ID[:])] = struct{}{}
	c.head = ledger.Head{Length: block.Height, Hash: hash}
	return faults
}

// meet settles the expectations that the chain has reached.
func (c *Chain) meet() (faults []Fault) {
	c.expected = slices.DeleteFunc(c.expected, func(e expectation) bool {
		if e.Length == c.head.Length && e.Hash != c.head.Hash {
			faults = append(faults, Fault{Kind: Fork, Block: e.Length, Detail: fmt.Sprintf("%s has another chain: its block %d differs", e.source, e.Length)})
		}
		return e.Length <= c.head.Length
	})
	return faults
}

// End reports the expected heads that the chain stopped short of.
func (c *Chain) End() []Fault {
	faults := c.meet()
	for _, e := range c.expected {
		faults = append(faults, Fault{Kind: Truncated, Block: c.head.Length + 1, Detail: fmt.Sprintf("the chain ends at block %d, but %s has %d blocks", c.head.Length, e.source, e.Length)})
	}
	return faults
}

// CheckRecord checks a block's record by itself: its signatures, and its fit to its pool.
func CheckRecord(statement *ledger.Statement, block *ledger.Block) []Fault {
	record := &block.Record
	if err := record.Verify(statement.Ledger); ledger.CodeOf(err) == ledger.ErrBadSignature {
		return []Fault{faultAt(BadSignature, block, "%v", err)}
	} else if err != nil {
		return []Fault{faultAt(BadRecord, block, "%v", err)}
	}
	at := slices.IndexFunc(statement.Pools, func(pool ledger.PoolHead) bool { return pool.Name == record.Pool })
	if at < 0 || record.Shape() != crypto.ShapeOf(record.Size, statement.Pools[at].Shards, statement.Pools[at].MinWidth) {
		return []Fault{faultAt(BadRecord, block, "the record does not fit a pool named %q", record.Pool)}
	}
	return nil
}

// CheckCheckpoint verifies a checkpoint's endorsements and proof of work. It
// returns the organisations that signed, and the statement even if it is not to be trusted.
func CheckCheckpoint(checkpoint *ledger.Checkpoint, trust ledger.Trust) (statement ledger.Statement, endorsers []string, faults []Fault) {
	statement, _ = checkpoint.Statement()
	_, endorsers, err := checkpoint.Verify(trust)
	if err != nil {
		faults = append(faults, Fault{Kind: BadCheckpoint, Detail: err.Error()})
	}
	if err := checkpoint.Work.Verify(statement.Digest()); err != nil {
		faults = append(faults, Fault{Kind: BadWork, Detail: err.Error()})
	}
	return statement, endorsers, faults
}
