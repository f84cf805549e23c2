package queue

import "io"

const loadSize = 512 << 10

// A writeBehind fills the next load while the last is written, so that a large body is received and sealed on two cores.
type writeBehind struct {
	to               io.Writer
	filling, writing []byte
	written          chan error // nil if no load is under way
	failure          error
}

func (w *writeBehind) Write(b []byte) (int, error) {
	for rest := b; len(rest) > 0; {
		taken := min(len(rest), loadSize-len(w.filling))
		if w.filling, rest = append(w.filling, rest[:taken]...), rest[taken:]; len(w.filling) < loadSize {
			break
		}
		if err := w.wait(); err != nil {
			return 0, err
		}
		load, written := w.filling, make(chan error, 1)
		w.filling, w.writing, w.written = w.writing[:0], load, written
		go func() {
			_, err := w.to.Write(load)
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
		_, w.failure = w.to.Write(w.filling)
	}
	return w.failure
}
