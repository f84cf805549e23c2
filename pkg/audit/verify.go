package audit

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Options say what an export must satisfy.
type Options struct {
	Trust ledger.Trust
	// Extends, if set, is an earlier checkpoint whose history the export must contain.
	Extends *ledger.Checkpoint
	// MinWork is the least proof of work, in bits.
	MinWork int
}

// A Result is what an export claims, and what is wrong with it.
type Result struct {
	Statement ledger.Statement `json:"statement"`
	Digest    ledger.Hash      `json:"digest"`
	Endorsers []string         `json:"endorsers"`
	WorkBits  int              `json:"work_bits"`
	Faults    []Fault          `json:"faults"`
}

// maxFaults stops a file that has lost its framing from yielding one for each block it claims.
const maxFaults = 1000

// Verify checks an export offline. The export is sound only if the result has
// no faults. An error means that it could not be read, and says nothing about it.
func Verify(ctx context.Context, export io.Reader, options Options) (Result, error) {
	source := &watchedReader{ctx: ctx, source: export}
	buffered, sum := bufio.NewReaderSize(source, 64<<10), sha256.New()
	v := verifier{in: io.TeeReader(buffered, sum), options: options, Result: Result{Faults: []Fault{}}}
	err := v.run()
	if err == nil {
		trailer := codec.NewReader(buffered)
		stated := trailer.Array()
		if err = trailer.End(); err == nil && stated != [32]byte(sum.Sum(nil)) {
			err = errors.New("its checksum does not match")
		}
	}
	if source.err != nil {
		return Result{}, source.err
	}
	if err != nil {
		v.Faults = append(v.Faults, Fault{Kind: Malformed, Detail: "the export is damaged: " + err.Error()})
	}
	return v.Result, nil
}

// A watchedReader tells a failing disk from a damaged file.
type watchedReader struct {
	ctx    context.Context
	source io.Reader
	err    error
}

func (r *watchedReader) Read(b []byte) (n int, err error) {
	if err = r.ctx.Err(); err == nil {
		n, err = r.source.Read(b)
	}
	if !errors.Is(err, io.EOF) {
		r.err = err
	}
	return n, err
}

type verifier struct {
	Result
	in      io.Reader
	options Options
	earlier ledger.Statement
}

func (v *verifier) faultf(kind Kind, pool, format string, args ...any) {
	v.Faults = append(v.Faults, Fault{Kind: kind, Pool: pool, Detail: fmt.Sprintf(format, args...)})
}

func (v *verifier) run() error {
	ledgerID, checkpoint, err := readHeader(v.in)
	if err != nil {
		return err
	}
	var faults []Fault
	v.Statement, v.Endorsers, faults = CheckCheckpoint(&checkpoint, v.options.Trust)
	v.Digest, v.WorkBits, v.Faults = v.Statement.Digest(), checkpoint.Work.Bits, append(v.Faults, faults...)
	if v.WorkBits < v.options.MinWork {
		v.faultf(BadWork, "", "the checkpoint has %d bits of work, and %d are required", v.WorkBits, v.options.MinWork)
	}
	if v.Statement.Ledger != ledgerID {
		return errors.New("it and its checkpoint are of different ledgers")
	}
	v.checkEarlier()
	for _, pool := range v.Statement.Pools {
		if err := v.readEpochs(pool); err != nil {
			return err
		}
	}
	return v.readBlocks()
}

func (v *verifier) checkEarlier() {
	if v.options.Extends == nil {
		return
	}
	var faults []Fault
	v.earlier, _, faults = CheckCheckpoint(v.options.Extends, v.options.Trust)
	for _, fault := range faults {
		v.faultf(fault.Kind, "", "the earlier checkpoint: %s", fault.Detail)
	}
	if v.earlier.Ledger != v.Statement.Ledger {
		v.faultf(Fork, "", "the earlier checkpoint is of another ledger")
	}
	for _, then := range v.earlier.Pools {
		if !slices.ContainsFunc(v.Statement.Pools, func(now ledger.PoolHead) bool {
			return now.Name == then.Name && now.Shards == then.Shards && now.MinWidth == then.MinWidth && now.Epochs.Length >= then.Epochs.Length
		}) {
			v.faultf(Truncated, then.Name, "the export lacks pool %q as the earlier checkpoint has it, at epoch %d", then.Name, then.Epochs.Length)
		}
	}
}

func (v *verifier) readEpochs(pool ledger.PoolHead) error {
	chain := ledger.NewEpochChain(v.Statement.Ledger, pool.Name)
	for number := uint64(1); number <= pool.Epochs.Length; number++ {
		epoch, err := ledger.ReadEpoch(v.in)
		if err != nil {
			return fmt.Errorf("epoch %d of pool %q: %w", number, pool.Name, err)
		}
		if err := chain.Add(&epoch); err != nil {
			v.faultf(BadEpoch, pool.Name, "%v", err)
		}
		for _, then := range v.earlier.Pools {
			if then.Name == pool.Name && then.Epochs.Length == number && then.Epochs != chain.Head() {
				v.faultf(Fork, pool.Name, "the earlier checkpoint has another epoch %d of pool %q", number, pool.Name)
			}
		}
		if len(v.Faults) > maxFaults {
			return errTooMany
		}
	}
	if chain.Head() != pool.Epochs {
		v.faultf(BadEpoch, pool.Name, "the epochs of pool %q do not end where the checkpoint says", pool.Name)
	}
	return nil
}

var errTooMany = errors.New("it has too many faults to go on")

func (v *verifier) readBlocks() (err error) {
	const pageSize = 512
	chain := NewChain(&v.Statement, ledger.Head{})
	if v.options.Extends != nil {
		chain.Expect(v.earlier.Chain, "the earlier checkpoint")
	}
	var page []Link
	for count := uint64(1); count <= v.Statement.Chain.Length && err == nil; count++ {
		var block ledger.Block
		if block, err = v.readBlock(); err != nil {
			err = fmt.Errorf("block %d: %w", count, err)
		} else if page = append(page, Link{Block: block}); len(page) == pageSize {
			if v.Faults, page = append(v.Faults, chain.Add(page)...), page[:0]; len(v.Faults) > maxFaults {
				return errTooMany
			}
		}
	}
	v.Faults = append(append(v.Faults, chain.Add(page)...), chain.End()...)
	return err
}

func (v *verifier) readBlock() (ledger.Block, error) {
	block, err := ledger.ReadBlock(v.in)
	if record := &block.Record; err == nil && record.Inline {
		if record.Size > ledger.MaxInlineSize {
			return block, fmt.Errorf("an inline ciphertext of %d bytes is over the limit", record.Size)
		}
		in := codec.NewReader(v.in)
		ciphertext := in.Fixed(int(record.Size))
		if err = in.Err(); err == nil && sha256.Sum256(ciphertext) != record.CiphertextDigest {
			v.Faults = append(v.Faults, faultAt(BlobDamaged, &block, "the inline ciphertext does not match its digest"))
		}
	}
	return block, err
}
