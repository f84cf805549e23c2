package parallel

import (
	"context"
	"iter"
)

// Overlap produces the next item's value while it consumes this one's, both in
// order. It stops at the first error, and produce has returned when it does.
func Overlap[In, Out any](ctx context.Context, items iter.Seq[In], produce func(context.Context, In) (Out, error), consume func(In, Out) error) error {
	type result struct {
		item  In
		value Out
		err   error
	}
	ctx, cancel := context.WithCancel(ctx)
	results := make(chan result)
	go func() {
		defer close(results)
		err := catch(func() error {
			for item := range items {
				value, err := produce(ctx, item)
				if err != nil {
					return err
				}
				if results <- (result{item: item, value: value}); ctx.Err() != nil {
					return ctx.Err()
				}
			}
			return nil
		})
		if err != nil {
			results <- result{err: err}
		}
	}()
	defer func() {
		cancel()
		for range results { //nolint:revive // lets the producer finish
		}
	}()
	for next := range results {
		if next.err != nil {
			return rethrow(next.err)
		}
		if err := consume(next.item, next.value); err != nil {
			return err
		}
	}
	return nil
}
