package atomicfile

// A flusher syncs a file while it is still being written, so that the last sync has little left to wait for.
type flusher struct {
	sync    func() error
	running chan error // nil if no sync is under way
	// A system reports a lost write to one sync only, and the next one succeeds.
	failure error
}

// start begins a sync, unless one is under way. It reports the first that failed.
func (f *flusher) start() error {
	if len(f.running) > 0 {
		_ = f.wait()
	}
	if f.running == nil && f.failure == nil {
		done := make(chan error, 1)
		f.running = done
		go func() { done <- f.sync() }()
	}
	return f.failure
}

func (f *flusher) wait() error {
	if f.running != nil {
		f.failure, f.running = <-f.running, nil
	}
	return f.failure
}

// finish returns nil only if all that was written is durable.
func (f *flusher) finish() error {
	if f.wait() == nil {
		f.failure = f.sync()
	}
	return f.failure
}
