package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// results prints each of a command's results as soon as there is one, so that a run which is killed has shown what it did.
// As JSON they are a list, or if single, one value alone.
type results[T any] struct {
	a      *app
	single bool

	printed, failed int
	first           error
}

// add prints a result, with plain if that is not to be JSON.
func (r *results[T]) add(value T, plain func()) {
	r.printed++
	if !r.a.json || r.single {
		r.first = cmp.Or(r.first, result(r.a, value, plain))
		return
	}
	element, err := indentedJSON(value, "  ")
	r.first = cmp.Or(r.first, err)
	before := ",\n"
	if r.printed == 1 {
		before = "[\n"
	}
	r.a.bar.clear()
	_, _ = io.WriteString(r.a.stdout, before+"  "+element) // stdout keeps the error
}

// fail names a record that has failed. The command goes on with the others.
func (r *results[T]) fail(id ledger.ID, err error) {
	r.first = cmp.Or(r.first, err)
	r.failed++
	if !r.single && !errors.Is(err, context.Canceled) {
		r.a.notef("%s: %v", id.Short(), err)
	}
}

// end closes the list, and returns the first error of so many records.
func (r *results[T]) end(total int) error {
	switch {
	case !r.a.json || r.single:
	case r.printed == 0:
		_, _ = io.WriteString(r.a.stdout, "[]\n")
	default:
		_, _ = io.WriteString(r.a.stdout, "\n]\n")
	}
	if r.failed > 0 && !r.single {
		return fmt.Errorf("%d of %s failed: %w", r.failed, count(total, "record"), r.first)
	}
	return r.first
}
