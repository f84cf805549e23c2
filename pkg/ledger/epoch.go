package ledger

import (
	"bytes"
	"io"
	"math"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
)

// An Epoch is the paper's time t in one pool. A pool's epochs count from 1 and
// form a hash chain of their own, which starts at the ledger's identity.
type Epoch struct {
	Pool        string    `json:"pool"`
	Number      uint64    `json:"number"`
	Previous    Hash      `json:"previous"`
	Anchors     Hex       `json:"anchors"`
	PreparedBy  string    `json:"prepared_by"` // who knew the ratio
	CommittedBy string    `json:"committed_by"`
	Due         time.Time `json:"due,omitzero"` // when it should have started, if the pool had a period
	Started     time.Time `json:"started,omitzero"`
}

// Bytes returns the epoch's one encoding.
func (e *Epoch) Bytes() []byte {
	return codec.Message(nil).String(e.Pool).Uint(e.Number).Fixed(e.Previous[:]).Bytes(e.Anchors).
		String(e.PreparedBy).String(e.CommittedBy).Time(e.Due).Time(e.Started)
}

// Hash returns what the next epoch carries as Previous.
func (e *Epoch) Hash(ledger Hash) Hash {
	if e.Number == 0 {
		return ledger
	}
	return codec.New("epoch", ledger).Fixed(e.Bytes()).Hash()
}

// ReadEpoch decodes one epoch. It checks no hash or point.
func ReadEpoch(source io.Reader) (Epoch, error) {
	in := codec.NewReader(source)
	e := Epoch{
		Pool: in.String(MaxPoolName), Number: in.Uint(math.MaxInt64), Previous: in.Array(), Anchors: in.Bytes(crypto.AnchorsSize),
		PreparedBy: in.String(MaxName), CommittedBy: in.String(MaxName), Due: in.Time(), Started: in.Time(),
	}
	return e, in.Err()
}

// Lateness returns how long after it was due the epoch started. Up to a minute
// is the ordinary delay of a keeper, and counts as none.
func (e *Epoch) Lateness() time.Duration {
	if late := e.Started.Sub(e.Due); !e.Due.IsZero() && late > time.Minute {
		return late
	}
	return 0
}

// An EpochChain checks one pool's epochs in order.
type EpochChain struct {
	ledger Hash
	pool   string
	head   Head
	used   map[[crypto.ShardSize]byte]uint64
}

// NewEpochChain starts before the pool's first epoch.
func NewEpochChain(ledger Hash, pool string) *EpochChain {
	return &EpochChain{ledger, pool, Head{0, ledger}, map[[crypto.ShardSize]byte]uint64{}}
}

// Head returns the number and hash of the last epoch added.
func (c *EpochChain) Head() Head { return c.head }

// Add checks that the epoch is the next one and has a time-key of its own. It
// moves on even when it returns an error, so that one fault is reported once.
func (c *EpochChain) Add(e *Epoch) error {
	before := c.head
	c.head = Head{e.Number, e.Hash(c.ledger)}
	if e.Pool != c.pool || e.Number != before.Length+1 || e.Previous != before.Hash {
		return ErrIntegrity.Errorf("epoch %d of pool %q does not follow epoch %d", e.Number, c.pool, before.Length)
	}
	if _, err := crypto.ParseAnchors(e.Anchors); err != nil {
		return ErrIntegrity.Errorf("epoch %d of pool %q: %w", e.Number, c.pool, err)
	}
	anchor := [crypto.ShardSize]byte(e.Anchors)
	if earlier, seen := c.used[anchor]; seen || bytes.Equal(e.Anchors, crypto.Origin().Bytes()) {
		return ErrIntegrity.Errorf("epoch %d of pool %q returns to the time-key of epoch %d", e.Number, c.pool, earlier)
	}
	c.used[anchor] = e.Number
	return nil
}
