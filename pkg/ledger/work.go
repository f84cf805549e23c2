package ledger

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/parallel"
)

// MaxWorkBits is the highest difficulty. Each bit doubles the expected work.
const MaxWorkBits = 48

// Work is a proof of work on a statement's digest. The zero value is none.
type Work struct {
	Bits  int    `json:"bits"`
	Nonce uint64 `json:"nonce"`
}

// Verify checks that the nonce gives a hash that starts with Bits zero bits.
func (w Work) Verify(digest Hash) error {
	if w.Bits < 0 || (w.Bits == 0 && w.Nonce != 0) || zeroBits(workInput(digest, w.Bits).Uint(w.Nonce)) < w.Bits {
		return ErrIntegrity.Errorf("the checkpoint's proof of work does not have the %d bits that it claims", w.Bits)
	}
	return nil
}

// Prove searches on all cores for a proof of the given difficulty.
func Prove(ctx context.Context, digest Hash, difficulty int) (Work, error) {
	if difficulty < 0 || difficulty > MaxWorkBits {
		return Work{}, ErrLimit.Errorf("a proof of work has 0 to %d bits, not %d", MaxWorkBits, difficulty)
	}
	const round, step = 1 << 24, 1 << 14
	for base := uint64(0); ; base += round {
		err := parallel.Ranges(round, step, func(from, to int) error {
			input := workInput(digest, difficulty).Uint(0)
			for nonce := base + uint64(from); nonce < base+uint64(to); nonce++ {
				binary.BigEndian.PutUint64(input[len(input)-8:], nonce)
				if zeroBits(input) >= difficulty {
					return solved(nonce)
				}
			}
			return ctx.Err()
		})
		if nonce := solved(0); errors.As(err, &nonce) {
			return Work{difficulty, uint64(nonce)}, nil
		} else if err != nil {
			return Work{}, err
		}
	}
}

// solved stops the search, as an error does.
type solved uint64

func (solved) Error() string { return "solved" }

func workInput(digest Hash, difficulty int) codec.Message {
	return codec.New("work", digest).Uint(uint64(difficulty))
}

func zeroBits(input []byte) int {
	sum := sha256.Sum256(input)
	return bits.LeadingZeros64(binary.BigEndian.Uint64(sum[:]))
}
