package queue

import "io"

const pieceSize = 2 << 20

// A writeBehind passes on large, aligned pieces, which cost a file system least, and fills the next while the last is written.
type writeBehind struct {
	file             io.Writer
	filling, writing []byte
	written          chan error // nil if no piece is under way
	failure          error
}

func (w *writeBehind) Write(b []byte) (int, error) {
	for rest := b; len(rest) > 0; {
		taken := min(len(rest), pieceSize-len(w.filling))
		if w.filling, rest = append(w.filling, rest[:taken]...), rest[taken:]; len(w.filling) < pieceSize {
			break
		}
		if err := w.wait(); err != nil {
			return 0, err
		}
		piece, written := w.filling, make(chan error, 1)
		w.filling, w.writing, w.written = w.writing[:0], piece, written
		go func() {
			_, err := w.file.Write(piece)
			written <- err
		}()
	}
	return len(b), nil
}

func (w *writeBehind) wait() error {
	if w.written != nil {
		w.failure, w.written = <-w.written, nil
	}
	return w.failure
}

// finish returns nil only if all has been passed on.
func (w *writeBehind) finish() error {
	if w.wait() == nil {
		_, w.failure = w.file.Write(w.filling)
	}
	return w.failure
}
