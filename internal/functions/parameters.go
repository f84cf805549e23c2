package functions

import (
	"encoding/hex"
	"strconv"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Schema is how an argument or a result looks to Fabric.
type Schema int

// The schemas.
const (
	NoSchema Schema = iota
	TextSchema
	BytesSchema
	IntegerSchema
	UnsignedSchema
	privateSchema
)

// An Input is a call's arguments as they arrive.
type Input struct {
	Args []string
	// Private returns the transient data, if the caller may send any.
	Private func() ([]byte, error)
}

// InputOf returns what the chaincode would get of a call.
func InputOf(call wire.Invocation) Input {
	return Input{Args: call.Args, Private: func() ([]byte, error) { return call.Private, nil }}
}

// A parameter says how one argument is written.
type parameter[T any] struct {
	schema Schema
	encode func(T) string
	decode func(string) (T, error)
}

func (p parameter[T]) write(call *wire.Invocation, value T) {
	if p.schema == privateSchema {
		call.Private = []byte(p.encode(value))
	} else {
		call.Args = append(call.Args, p.encode(value))
	}
}

func (p parameter[T]) read(in Input, place int) (none T, err error) {
	if p.schema == privateSchema {
		input, err := in.Private()
		if err != nil {
			return none, err
		}
		return p.decode(string(input))
	}
	if place >= len(in.Args) {
		return none, ledger.ErrInvalid.Errorf("argument %d is missing", place+1)
	}
	return p.decode(in.Args[place])
}

// private sends an argument as transient data, which stays out of the block.
func private[T any](p parameter[T]) parameter[T] {
	p.schema = privateSchema
	return p
}

var (
	text = parameter[string]{
		schema: TextSchema,
		encode: func(s string) string { return s },
		decode: func(s string) (string, error) { return s, nil },
	}
	raw = parameter[[]byte]{
		schema: BytesSchema,
		encode: func(b []byte) string { return string(b) },
		decode: func(s string) ([]byte, error) { return []byte(s), nil },
	}
	hexadecimal = parameter[[]byte]{schema: TextSchema, encode: hex.EncodeToString, decode: parseHexadecimal}
	recordID    = parameter[ledger.ID]{schema: TextSchema, encode: ledger.ID.String, decode: ledger.ParseID}
	claimID     = parameter[ledger.Hash]{schema: TextSchema, encode: ledger.Hash.String, decode: parseHash}
	integer     = parameter[int]{schema: IntegerSchema, encode: strconv.Itoa, decode: numberOrZero(strconv.Atoi)}
	unsigned    = parameter[uint64]{
		schema: UnsignedSchema,
		encode: func(n uint64) string { return strconv.FormatUint(n, 10) },
		decode: numberOrZero(func(s string) (uint64, error) { return strconv.ParseUint(s, 10, 64) }),
	}
)

func object[T any]() parameter[T] {
	return parameter[T]{schema: TextSchema, encode: marshal[T], decode: parse[T]}
}

// list takes 1 to limit items.
func list[T any](limit int) parameter[[]T] {
	return parameter[[]T]{schema: TextSchema, encode: marshal[[]T], decode: func(s string) ([]T, error) { return parseList[T](s, limit) }}
}

func numberOrZero[N int | uint64](parse func(string) (N, error)) func(string) (N, error) {
	return func(s string) (N, error) {
		if s == "" {
			return 0, nil
		}
		number, err := parse(s)
		if err != nil {
			return 0, ledger.ErrInvalid.Errorf("%.40q is not a number that fits here", s)
		}
		return number, nil
	}
}

func parseHexadecimal(s string) ([]byte, error) {
	decoded, err := hex.DecodeString(s)
	if err != nil {
		return nil, ledger.ErrInvalid.Errorf("the argument is not hexadecimal: %w", err)
	}
	return decoded, nil
}

func parseHash(s string) (hash ledger.Hash, err error) {
	err = hash.UnmarshalText([]byte(s))
	return hash, err
}
