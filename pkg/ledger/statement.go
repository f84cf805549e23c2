package ledger

import (
	"bytes"
	"crypto/sha256"
	"math"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
)

// A Statement is what the endorsers of a checkpoint sign: where the static
// chain and each pool's epochs stood.
type Statement struct {
	Ledger  Hash       `json:"ledger"`
	Channel string     `json:"channel"`
	Time    time.Time  `json:"time"`
	Chain   Head       `json:"chain"`
	Pools   []PoolHead `json:"pools"` // by name
}

// A PoolHead is a pool's fixed settings, and its latest epoch's number and hash.
type PoolHead struct {
	Name     string `json:"name"`
	Shards   int    `json:"shards"`
	MinWidth int64  `json:"min_width"`
	Epochs   Head   `json:"epochs"`
}

const maxChannelName = 249 // Fabric's own limit

// Bytes returns the statement's one encoding.
func (s *Statement) Bytes() []byte {
	m := codec.New("checkpoint", s.Ledger).String(s.Channel).Time(s.Time).
		Uint(s.Chain.Length).Fixed(s.Chain.Hash[:]).Uint(uint64(len(s.Pools)))
	for _, pool := range s.Pools {
		m = m.String(pool.Name).Uint(uint64(pool.Shards)).Uint(uint64(pool.MinWidth)).
			Uint(pool.Epochs.Length).Fixed(pool.Epochs.Hash[:])
	}
	return m
}

// Digest returns the 32 bytes to anchor in another blockchain.
func (s *Statement) Digest() Hash { return sha256.Sum256(s.Bytes()) }

// ParseStatement reverses Bytes.
func ParseStatement(b []byte) (Statement, error) {
	in := codec.NewReader(bytes.NewReader(b))
	s := Statement{
		Ledger: in.Start("checkpoint"), Channel: in.String(maxChannelName), Time: in.Time(),
		Chain: Head{in.Uint(math.MaxInt64), in.Array()},
	}
	for i := range in.Uint(MaxPools) {
		pool := PoolHead{in.String(MaxPoolName), int(in.Uint(MaxShards)), int64(in.Uint(MaxMinWidth)), Head{in.Uint(math.MaxInt64), in.Array()}}
		if CheckPoolName(pool.Name) != nil || pool.Shards == 0 || (i > 0 && pool.Name <= s.Pools[i-1].Name) {
			in.Failf("pool %q is misnamed, empty or out of order", pool.Name)
		}
		s.Pools = append(s.Pools, pool)
	}
	if err := in.End(); err != nil {
		return Statement{}, ErrIntegrity.Errorf("unreadable checkpoint statement: %w", err)
	}
	return s, nil
}
