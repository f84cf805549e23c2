// Package functions is the one table of the chaincode's functions: their arguments, their results, whether they
// are queries or transactions, and whether a relay forwards them. The SDK makes its calls from it, and the
// chaincode binds its handlers to it, so a wrong name or type compiles on neither side.
package functions

import (
	"cmp"
	"slices"

	"github.com/maskledger/maskledger/internal/wire"
)

// A Spec is what is known of a function without its Go types.
type Spec struct {
	Name       string
	Submitted  bool     // it is a transaction, and not a query
	Parameters []Schema // those that are not private
	Result     Schema
	traits     []Trait
}

// Is reports whether the function has a trait.
func (s Spec) Is(trait Trait) bool { return slices.Contains(s.traits, trait) }

// A Trait is something that those who carry a call must know of it.
type Trait int

// The traits.
const (
	// Relayed functions depend only on the caller's being a member. Each is public, or needs a record's own key or a ticket's.
	Relayed Trait = iota
	// Quick functions take endorsers little time however large their input is, and Slow ones much however small.
	Quick
	Slow
	// BeforeSetup functions work on a ledger that has no identity yet.
	BeforeSetup
)

var table []Spec

// All returns every function.
func All() []Spec { return slices.Clone(table) }

// Named returns a function. An unknown one has no traits.
func Named(name string) (spec Spec, known bool) {
	at := slices.IndexFunc(table, func(s Spec) bool { return s.Name == name })
	if at < 0 {
		return Spec{}, false
	}
	return table[at], true
}

// The two kinds of function.
type (
	query       struct{}
	transaction struct{}
)

// A Kind keeps a query from being submitted, and a transaction from being evaluated.
type Kind interface{ query | transaction }

// A Call has its arguments, and will give an R.
type Call[K Kind, R any] struct{ wire.Invocation }

type (
	// A Query is a call that changes nothing.
	Query[R any] = Call[query, R]
	// A Transaction is a call to submit.
	Transaction[R any] = Call[transaction, R]
)

// define enters a function in the table.
func define[K Kind, R any](name string, traits []Trait, parameters ...Schema) Spec {
	_, submitted := any(*new(K)).(transaction)
	public := slices.DeleteFunc(parameters, func(s Schema) bool { return s == privateSchema })
	spec := Spec{Name: name, Submitted: submitted, Parameters: public, Result: resultSchema[R](), traits: traits}
	table = append(table, spec)
	return spec
}

// A Function0 takes no argument. The types below it take one to four, of which the last may be private.
type Function0[K Kind, R any] struct{ Spec }

func takes0[K Kind, R any](name string, traits ...Trait) Function0[K, R] {
	return Function0[K, R]{define[K, R](name, traits)}
}

// Call makes a call.
func (f Function0[K, R]) Call() Call[K, R] {
	return Call[K, R]{wire.Invocation{Function: f.Name}}
}

// A Function1 takes one argument.
type Function1[K Kind, R, A any] struct {
	Spec
	a parameter[A]
}

func takes1[K Kind, R, A any](name string, a parameter[A], traits ...Trait) Function1[K, R, A] {
	return Function1[K, R, A]{define[K, R](name, traits, a.schema), a}
}

// Call makes a call.
func (f Function1[K, R, A]) Call(a A) Call[K, R] {
	call := wire.Invocation{Function: f.Name}
	f.a.write(&call, a)
	return Call[K, R]{call}
}

// Arguments reverses Call.
func (f Function1[K, R, A]) Arguments(in Input) (A, error) { return f.a.read(in, 0) }

// A Function2 takes two arguments.
type Function2[K Kind, R, A, B any] struct {
	Spec
	a parameter[A]
	b parameter[B]
}

func takes2[K Kind, R, A, B any](name string, a parameter[A], b parameter[B], traits ...Trait) Function2[K, R, A, B] {
	return Function2[K, R, A, B]{define[K, R](name, traits, a.schema, b.schema), a, b}
}

// Call makes a call.
func (f Function2[K, R, A, B]) Call(a A, b B) Call[K, R] {
	call := wire.Invocation{Function: f.Name}
	f.a.write(&call, a)
	f.b.write(&call, b)
	return Call[K, R]{call}
}

// Arguments reverses Call.
func (f Function2[K, R, A, B]) Arguments(in Input) (A, B, error) {
	a, errA := f.a.read(in, 0)
	b, errB := f.b.read(in, 1)
	return a, b, cmp.Or(errA, errB)
}

// A Function3 takes three arguments.
type Function3[K Kind, R, A, B, C any] struct {
	Spec
	a parameter[A]
	b parameter[B]
	c parameter[C]
}

func takes3[K Kind, R, A, B, C any](name string, a parameter[A], b parameter[B], c parameter[C], traits ...Trait) Function3[K, R, A, B, C] {
	return Function3[K, R, A, B, C]{define[K, R](name, traits, a.schema, b.schema, c.schema), a, b, c}
}

// Call makes a call.
func (f Function3[K, R, A, B, C]) Call(a A, b B, c C) Call[K, R] {
	call := wire.Invocation{Function: f.Name}
	f.a.write(&call, a)
	f.b.write(&call, b)
	f.c.write(&call, c)
	return Call[K, R]{call}
}

// Arguments reverses Call.
func (f Function3[K, R, A, B, C]) Arguments(in Input) (A, B, C, error) {
	a, errA := f.a.read(in, 0)
	b, errB := f.b.read(in, 1)
	c, errC := f.c.read(in, 2)
	return a, b, c, cmp.Or(errA, errB, errC)
}

// A Function4 takes four arguments.
type Function4[K Kind, R, A, B, C, D any] struct {
	Spec
	a parameter[A]
	b parameter[B]
	c parameter[C]
	d parameter[D]
}

func takes4[K Kind, R, A, B, C, D any](name string, a parameter[A], b parameter[B], c parameter[C], d parameter[D], traits ...Trait) Function4[K, R, A, B, C, D] {
	return Function4[K, R, A, B, C, D]{define[K, R](name, traits, a.schema, b.schema, c.schema, d.schema), a, b, c, d}
}

// Call makes a call.
func (f Function4[K, R, A, B, C, D]) Call(a A, b B, c C, d D) Call[K, R] {
	call := wire.Invocation{Function: f.Name}
	f.a.write(&call, a)
	f.b.write(&call, b)
	f.c.write(&call, c)
	f.d.write(&call, d)
	return Call[K, R]{call}
}

// Arguments reverses Call.
func (f Function4[K, R, A, B, C, D]) Arguments(in Input) (A, B, C, D, error) {
	a, errA := f.a.read(in, 0)
	b, errB := f.b.read(in, 1)
	c, errC := f.c.read(in, 2)
	d, errD := f.d.read(in, 3)
	return a, b, c, d, cmp.Or(errA, errB, errC, errD)
}
