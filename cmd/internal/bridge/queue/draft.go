package queue

import "github.com/maskledger/maskledger/internal/atomicfile"

// pieceSize is how much goes to a file at once: large, aligned pieces cost a file system least.
const pieceSize = 2 << 20

// A draft is a sealed item on its way to the disk. It stays in memory unless it has a whole piece.
type draft struct {
	folder  string
	pending []byte
	file    *atomicfile.File
}

func (d *draft) Write(b []byte) (_ int, err error) {
	for d.pending = append(d.pending, b...); len(d.pending) >= pieceSize; {
		if !d.isLarge() {
			if d.file, err = atomicfile.Create(d.folder, 0o600); err != nil {
				return 0, err
			}
		}
		if _, err := d.file.Write(d.pending[:pieceSize]); err != nil {
			return 0, err
		}
		d.pending = append(d.pending[:0], d.pending[pieceSize:]...)
	}
	return len(b), nil
}

func (d *draft) isLarge() bool { return d.file != nil }

// commit gives it a file of its own.
func (d *draft) commit(path string) error {
	if !d.isLarge() {
		return atomicfile.WriteFile(path, d.pending, 0o600, false)
	}
	if _, err := d.file.Write(d.pending); err != nil {
		return err
	}
	return d.file.Commit(path, false)
}

func (d *draft) discard() {
	if d.isLarge() {
		d.file.Discard()
	}
}
