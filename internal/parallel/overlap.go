package parallel

import (
	"cmp"
	"context"
	"iter"
)

// Ahead produces the next item's value while the caller uses this one's, both in order.
// An error is the last that it gives, and produce has returned when the loop ends.
func Ahead[In, Out any](ctx context.Context, items iter.Seq2[In, error], produce func(context.Context, In) (Out, error)) iter.Seq2[Out, error] {
	return func(yield func(Out, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		values := make(chan Out)
		var failure error
		go func() {
			defer close(values)
			failure = catch(func() error { return produceAll(ctx, items, produce, values) })
		}()
		defer func() {
			cancel()
			for range values { //nolint:revive // lets the producer finish
			}
		}()
		for value := range values {
			if !yield(value, nil) {
				return
			}
		}
		if failure != nil {
			yield(*new(Out), rethrow(failure))
		}
	}
}

func produceAll[In, Out any](ctx context.Context, items iter.Seq2[In, error], produce func(context.Context, In) (Out, error), values chan<- Out) error {
	for item, err := range items {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		value, err := produce(ctx, item)
		if err != nil {
			return err
		}
		values <- value
	}
	return nil
}

// Overlap is Ahead for a list.
func Overlap[In, Out any](ctx context.Context, items []In, produce func(context.Context, In) (Out, error), consume func(In, Out) error) error {
	listed := func(yield func(In, error) bool) {
		for _, item := range items {
			if !yield(item, nil) {
				return
			}
		}
	}
	at := 0
	for value, err := range Ahead(ctx, listed, produce) {
		if err != nil {
			return err
		}
		if err := consume(items[at], value); err != nil {
			return err
		}
		at++
	}
	return nil
}
