package audit

import (
	"bufio"
	"crypto/sha256"
	"hash"
	"io"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const exportKind = "export"

// A Writer writes an export: a checkpoint, then each pool's epochs in the
// checkpoint's order, then the blocks. It has no place for a shard or a key,
// since those would revive old grants. Errors wait for Close.
type Writer struct {
	out *bufio.Writer
	sum hash.Hash
}

// NewWriter starts an export.
func NewWriter(w io.Writer, ledgerID ledger.Hash, checkpoint *ledger.Checkpoint) *Writer {
	e := &Writer{bufio.NewWriter(w), sha256.New()}
	e.write(codec.New(exportKind, ledgerID).Fixed(checkpoint.Bytes()))
	return e
}

// Epoch adds an epoch.
func (w *Writer) Epoch(epoch *ledger.Epoch) { w.write(epoch.Bytes()) }

// Block adds a block, with its ciphertext if that is inline.
func (w *Writer) Block(block *ledger.Block, inline []byte) { w.write(append(block.Bytes(), inline...)) }

// Close ends the export with its own SHA-256.
func (w *Writer) Close() error {
	w.write(w.sum.Sum(nil))
	return w.out.Flush()
}

func (w *Writer) write(b []byte) {
	w.sum.Write(b)
	_, _ = w.out.Write(b) // a bufio.Writer keeps its first error
}

// ReadCheckpoint returns the checkpoint at the start of an export, unverified.
func ReadCheckpoint(export io.Reader) (ledger.Checkpoint, error) {
	_, checkpoint, err := readHeader(export)
	return checkpoint, err
}

func readHeader(export io.Reader) (ledger.Hash, ledger.Checkpoint, error) {
	in := codec.NewReader(export)
	ledgerID := in.Start(exportKind)
	if in.Err() != nil {
		return ledgerID, ledger.Checkpoint{}, in.Err()
	}
	checkpoint, err := ledger.ReadCheckpoint(export)
	return ledgerID, checkpoint, err
}
