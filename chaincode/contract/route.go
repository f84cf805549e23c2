package contract

import (
	"github.com/maskledger/maskledger/chaincode/internal/state"
	"github.com/maskledger/maskledger/internal/functions"
)

// A route joins a function of the table to a handler with the same types. The makers
// below are named for the count of arguments: answer for a function with a result, act for one without.
type route struct {
	functions.Spec
	serve func(*state.Tx, functions.Input) ([]byte, error)
}

func encoded[R any](result R, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return functions.Encode(result), nil
}

func answer0[K functions.Kind, R any](f functions.Function0[K, R], handle func(*state.Tx) (R, error)) route {
	return route{f.Spec, func(tx *state.Tx, _ functions.Input) ([]byte, error) {
		return encoded(handle(tx))
	}}
}

func answer1[K functions.Kind, R, A any](f functions.Function1[K, R, A], handle func(*state.Tx, A) (R, error)) route {
	return route{f.Spec, func(tx *state.Tx, in functions.Input) ([]byte, error) {
		a, err := f.Arguments(in)
		if err != nil {
			return nil, err
		}
		return encoded(handle(tx, a))
	}}
}

func answer2[K functions.Kind, R, A, B any](f functions.Function2[K, R, A, B], handle func(*state.Tx, A, B) (R, error)) route {
	return route{f.Spec, func(tx *state.Tx, in functions.Input) ([]byte, error) {
		a, b, err := f.Arguments(in)
		if err != nil {
			return nil, err
		}
		return encoded(handle(tx, a, b))
	}}
}

func answer3[K functions.Kind, R, A, B, C any](f functions.Function3[K, R, A, B, C], handle func(*state.Tx, A, B, C) (R, error)) route {
	return route{f.Spec, func(tx *state.Tx, in functions.Input) ([]byte, error) {
		a, b, c, err := f.Arguments(in)
		if err != nil {
			return nil, err
		}
		return encoded(handle(tx, a, b, c))
	}}
}

func answer4[K functions.Kind, R, A, B, C, D any](f functions.Function4[K, R, A, B, C, D], handle func(*state.Tx, A, B, C, D) (R, error)) route {
	return route{f.Spec, func(tx *state.Tx, in functions.Input) ([]byte, error) {
		a, b, c, d, err := f.Arguments(in)
		if err != nil {
			return nil, err
		}
		return encoded(handle(tx, a, b, c, d))
	}}
}

func act0[K functions.Kind](f functions.Function0[K, functions.None], handle func(*state.Tx) error) route {
	return route{f.Spec, func(tx *state.Tx, _ functions.Input) ([]byte, error) {
		return nil, handle(tx)
	}}
}

func act1[K functions.Kind, A any](f functions.Function1[K, functions.None, A], handle func(*state.Tx, A) error) route {
	return route{f.Spec, func(tx *state.Tx, in functions.Input) ([]byte, error) {
		a, err := f.Arguments(in)
		if err != nil {
			return nil, err
		}
		return nil, handle(tx, a)
	}}
}

func act2[K functions.Kind, A, B any](f functions.Function2[K, functions.None, A, B], handle func(*state.Tx, A, B) error) route {
	return route{f.Spec, func(tx *state.Tx, in functions.Input) ([]byte, error) {
		a, b, err := f.Arguments(in)
		if err != nil {
			return nil, err
		}
		return nil, handle(tx, a, b)
	}}
}

func act3[K functions.Kind, A, B, C any](f functions.Function3[K, functions.None, A, B, C], handle func(*state.Tx, A, B, C) error) route {
	return route{f.Spec, func(tx *state.Tx, in functions.Input) ([]byte, error) {
		a, b, c, err := f.Arguments(in)
		if err != nil {
			return nil, err
		}
		return nil, handle(tx, a, b, c)
	}}
}

func act4[K functions.Kind, A, B, C, D any](f functions.Function4[K, functions.None, A, B, C, D], handle func(*state.Tx, A, B, C, D) error) route {
	return route{f.Spec, func(tx *state.Tx, in functions.Input) ([]byte, error) {
		a, b, c, d, err := f.Arguments(in)
		if err != nil {
			return nil, err
		}
		return nil, handle(tx, a, b, c, d)
	}}
}
