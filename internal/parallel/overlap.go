package parallel

import "context"

// Overlap produces the next item's value while it consumes this one's, both in
// order. It stops at the first error, and produce has returned when it does.
func Overlap[In, Out any](ctx context.Context, items []In, produce func(context.Context, In) (Out, error), consume func(In, Out) error) error {
	type result struct {
		value Out
		err   error
	}
	ctx, cancel := context.WithCancel(ctx)
	results := make(chan result)
	go func() {
		defer close(results)
		for _, item := range items {
			var value Out
			err := catch(func() (err error) {
				value, err = produce(ctx, item)
				return err
			})
			if results <- (result{value, err}); err != nil || ctx.Err() != nil {
				return
			}
		}
	}()
	defer func() {
		cancel()
		for range results { //nolint:revive // lets the producer finish
		}
	}()
	for _, item := range items {
		next, ok := <-results
		if !ok {
			return ctx.Err()
		}
		if next.err != nil {
			return rethrow(next.err)
		}
		if err := consume(item, next.value); err != nil {
			return err
		}
	}
	return nil
}
