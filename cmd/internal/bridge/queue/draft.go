package queue

import "github.com/maskledger/maskledger/internal/atomicfile"

// A draft is a sealed item on its way to the disk. It stays in memory unless it has a whole piece.
type draft struct {
	folder string
	small  []byte
	file   *atomicfile.File
}

// Write takes the pieces of a writeBehind, of which only the last is short.
func (d *draft) Write(piece []byte) (_ int, err error) {
	if !d.isLarge() && len(piece) < pieceSize {
		d.small = append(d.small, piece...)
		return len(piece), nil
	}
	if !d.isLarge() {
		if d.file, err = atomicfile.Create(d.folder, 0o600); err != nil {
			return 0, err
		}
	}
	return d.file.Write(piece)
}

func (d *draft) isLarge() bool { return d.file != nil }

// commit gives it a file of its own.
func (d *draft) commit(path string) error {
	if d.isLarge() {
		return d.file.Commit(path, false)
	}
	return atomicfile.WriteFile(path, d.small, 0o600, false)
}

func (d *draft) discard() {
	if d.isLarge() {
		d.file.Discard()
	}
}
