// Package parallel spreads independent work over all cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Ranges calls work on consecutive ranges of at most step items that cover
// [0, n). It stops early on an error and returns that of the lowest range, so
// the result does not depend on scheduling: chaincode relies on this. A panic
// in work goes on in the caller's goroutine, where it can be recovered.
func Ranges(n, step int, work func(from, to int) error) error {
	return run(runtime.GOMAXPROCS(0), n, step, work)
}

// Each calls work on every index in [0, n), with the guarantees of Ranges.
func Each(n int, work func(i int) error) error {
	return Limit(runtime.GOMAXPROCS(0), n, work)
}

// Limit is Each with a chosen number of workers, for work that waits on I/O.
func Limit(workers, n int, work func(i int) error) error {
	return run(workers, n, 1, func(i, _ int) error { return work(i) })
}

// Map returns f(0) … f(n-1).
func Map[T any](n int, f func(i int) T) []T {
	out := make([]T, n)
	_ = Each(n, func(i int) error {
		out[i] = f(i)
		return nil
	})
	return out
}

func run(workers, n, step int, work func(from, to int) error) error {
	errs := make([]error, (n+step-1)/step)
	var next atomic.Int64
	var failed atomic.Bool
	drain := func() {
		for !failed.Load() {
			i := int(next.Add(1) - 1)
			if i >= len(errs) {
				return
			}
			errs[i] = catch(func() error { return work(i*step, min(n, (i+1)*step)) })
			if errs[i] != nil {
				failed.Store(true)
			}
		}
	}
	var helpers sync.WaitGroup
	for range min(workers, len(errs)) - 1 {
		helpers.Go(drain)
	}
	drain()
	helpers.Wait()
	for _, err := range errs {
		if err != nil {
			return rethrow(err)
		}
	}
	return nil
}
