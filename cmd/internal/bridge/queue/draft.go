package queue

import "github.com/maskledger/maskledger/internal/atomicfile"

// A draft is a sealed item on its way to the disk. It gets a file of its own once it has a whole piece, and is otherwise for a journal.
type draft struct {
	folder string
	small  []byte
	file   *atomicfile.File
}

// Write takes the pieces of a writeBehind, of which only the last is short.
func (d *draft) Write(piece []byte) (_ int, err error) {
	if d.file == nil && len(piece) < pieceSize {
		d.small = append(d.small, piece...)
		return len(piece), nil
	}
	if d.file == nil {
		if d.file, err = atomicfile.Create(d.folder, 0o600); err != nil {
			return 0, err
		}
	}
	return d.file.Write(piece)
}

func (d *draft) discard() {
	if d.file != nil {
		d.file.Discard()
	}
}
