package auditing

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/progress"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/audit"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An inspection is one audit under way.
type inspection struct {
	Report
	Auditor
	options Options
	member  bool // of the collection
	chain   *audit.Chain
	export  *audit.Writer
	pools   map[string]*auditedPool

	shardLosses losses
	unendorsed  error // why the statement is only one peer's word
}

func (a Auditor) inspect(options Options) *inspection {
	options.LinkGrace = cmp.Or(options.LinkGrace, 10*time.Minute)
	empty := Report{Endorsers: []string{}, Pools: []PoolHistory{}, Faults: []audit.Fault{}, Warnings: []string{}, NotChecked: []string{}}
	return &inspection{Report: empty, Auditor: a, options: options, pools: map[string]*auditedPool{}}
}

func (in *inspection) run(ctx context.Context, steps ...func(context.Context) error) (Report, error) {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return in.Report, err
		}
	}
	return in.Report, nil
}

func (in *inspection) faultf(place audit.Fault, kind audit.Kind, format string, args ...any) {
	place.Kind, place.Detail = kind, fmt.Sprintf(format, args...)
	in.Faults = append(in.Faults, place)
}

func (in *inspection) warnf(format string, args ...any) {
	in.Warnings = append(in.Warnings, fmt.Sprintf(format, args...))
}

func (in *inspection) skipf(format string, args ...any) {
	in.NotChecked = append(in.NotChecked, fmt.Sprintf(format, args...))
}

// start fixes what the audit is of: the ledger as a majority signs it now.
func (in *inspection) start(ctx context.Context) error {
	status, err := calls.Query(ctx, in.Caller.OnePeer(), functions.GetStatus.Call())
	if err != nil {
		return err
	}
	if in.member = status.Member; !in.member {
		in.skipf("keys, shards and control shards: %s is outside the private collection", in.Caller.Identity.Organisation)
	}
	if in.options.SkipBlobs {
		in.skipf("ciphertexts in the blob store: none was given")
	}
	checkpoint, err := in.endorsed(ctx, in.options.WorkBits)
	if code := ledger.CodeOf(err); (code == ledger.ErrConflict || code == ledger.ErrUnavailable) && in.options.Export == nil {
		// Go on, because the faults may say why.
		in.unendorsed = fmt.Errorf("no majority endorsed a checkpoint: %w", err)
		in.skipf("%v", in.unendorsed)
		raw, err := calls.Read(ctx, in.Caller.OnePeer(), functions.Checkpoint.Call())
		if err == nil {
			in.Statement, err = ledger.ParseStatement(raw)
		}
		return err
	} else if err != nil {
		return err
	}
	statement, endorsers, faults := audit.CheckCheckpoint(&checkpoint, in.Caller.Trust)
	in.Statement, in.Digest = statement, statement.Digest()
	in.Endorsers, in.Faults = append(in.Endorsers, endorsers...), append(in.Faults, faults...)
	if in.options.Export != nil {
		in.export = audit.NewWriter(in.options.Export, statement.Ledger, &checkpoint)
	}
	return nil
}

// pageSize is large because cores stand idle at the end of each page.
const pageSize = 4 * wire.MaxList

// A page is some blocks, with the keys that go with them and the state of their ciphertexts.
type page struct {
	blocks      []wire.BlockEntry
	keys        []wire.Key
	losses      losses
	ciphertexts int // how many were read
	damaged     []audit.Fault
	unread      error // it ends the audit, but must not hide the page's faults
}

func (in *inspection) checkChain(ctx context.Context) error {
	from, end := in.options.From, in.Statement.Chain.Length
	if from.Length > 0 {
		if sound, err := in.checkResumption(ctx); !sound {
			return err
		}
	}
	in.chain = audit.NewChain(&in.Statement, from)
	in.comparePeers(ctx)
	var starts []uint64
	for at := from.Length + 1; at <= end && len(starts) < 1<<20; at += pageSize { // the end may be one peer's word
		starts = append(starts, at)
	}
	err := parallel.Overlap(ctx, starts, in.fetchPage, func(_ uint64, p page) error {
		if err := in.checkPage(ctx, p); err != nil {
			return err
		}
		if len(in.Faults) == 0 && in.unendorsed == nil && in.options.Reached != nil {
			in.options.Reached(in.chain.Head())
		}
		progress.Report(ctx, "checking blocks", in.chain.Head().Length, end)
		return nil
	})
	if err == nil {
		in.Faults = append(in.Faults, in.chain.End()...)
	}
	return err
}

// checkResumption checks that the chain still passes through the head that was audited before.
func (in *inspection) checkResumption(ctx context.Context) (sound bool, err error) {
	from := in.options.From
	in.skipf("blocks 1 to %d and their keys and ciphertexts, which an earlier audit checked", from.Length)
	block, err := calls.Query(ctx, in.Caller.OnePeer(), functions.GetBlock.Call(from.Length))
	switch {
	case from.Length > in.Statement.Chain.Length || ledger.CodeOf(err) == ledger.ErrNotFound:
		in.faultf(audit.Fault{Block: from.Length}, audit.Truncated, "the chain no longer has block %d, which an earlier audit checked", from.Length)
	case err != nil:
		return false, err
	case block.Block.Hash(in.Statement.Ledger) != from.Hash:
		in.faultf(audit.Fault{Block: from.Length}, audit.Fork, "block %d is not the one that an earlier audit checked", from.Length)
	default:
		return true, nil
	}
	return false, nil
}

// comparePeers makes the chain meet each peer's head, or its block at our head if it is ahead.
func (in *inspection) comparePeers(ctx context.Context) {
	end := in.Statement.Chain.Length
	heads, blocks := calls.AskEach(ctx, in.Caller, functions.GetHead.Call()), calls.AskEach(ctx, in.Caller, functions.GetBlock.Call(end))
	for i, answer := range heads {
		head, err := answer.Result, answer.Err
		if err == nil && head.Length > end {
			if head = in.Statement.Chain; end > 0 {
				head.Hash, err = blocks[i].Result.Block.Hash(in.Statement.Ledger), blocks[i].Err
			}
		}
		if err != nil {
			in.skipf("the head at peer %s: %v", answer.Peer, err)
			continue
		}
		if head.Length < end {
			in.warnf("peer %s is behind: it has %d of %d blocks", answer.Peer, head.Length, end)
		}
		in.chain.Expect(head, "peer "+answer.Peer)
		in.Checked.Peers++
	}
}

func (in *inspection) fetchPage(ctx context.Context, from uint64) (page, error) {
	var blocks []wire.BlockEntry
	for end := min(from+pageSize, in.Statement.Chain.Length+1); from < end; from += wire.MaxList {
		count := min(wire.MaxList, end-from)
		more, err := calls.Query(ctx, in.Caller.OnePeer(), functions.GetBlocks.Call(from, int(count)))
		if err != nil {
			return page{}, err
		}
		// The checkpoint vouches for no block past its own, so a peer must not slip any in.
		blocks = append(blocks, slices.DeleteFunc(more, func(b wire.BlockEntry) bool { return b.Height >= from+count })...)
	}
	return in.pageOf(ctx, blocks)
}

func (in *inspection) checkPage(ctx context.Context, p page) error {
	in.Checked.Blocks += len(p.blocks)
	in.Faults = append(in.Faults, in.chain.Add(lists.Map(p.blocks, func(b wire.BlockEntry) audit.Link {
		return audit.Link{Block: b.Block, Claimed: b.Hash}
	}))...)
	for i := 0; in.export != nil && i < len(p.blocks); i++ {
		var inline []byte
		if record := &p.blocks[i].Record; record.Inline {
			var err error
			if inline, err = in.Ciphertexts.Inline(ctx, record); err != nil {
				return err
			}
		}
		in.export.Block(&p.blocks[i].Block, inline)
	}
	return in.checkContents(ctx, p)
}

func (in *inspection) finish(context.Context) error {
	if in.export != nil {
		return in.export.Close()
	}
	if len(in.Faults) == 0 {
		return in.unendorsed
	}
	return nil
}
