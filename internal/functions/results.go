package functions

import (
	"encoding/json"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Results are JSON, except for these two.
type (
	// None is the result of a function that returns nothing.
	None struct{}
	// Raw bytes are never of a caller's choice, or it could have peers endorse them and pass them off as a checkpoint.
	Raw []byte
)

func resultSchema[R any]() Schema {
	switch any(*new(R)).(type) {
	case None:
		return NoSchema
	case Raw:
		return BytesSchema
	}
	return TextSchema
}

// Encode returns a result as the chaincode sends it.
func Encode[R any](result R) []byte {
	if raw, is := any(result).(Raw); is {
		return raw
	}
	return wire.Encode(result)
}

// Decode reads the result of the call, unless that failed.
func (Call[K, R]) Decode(payload []byte, failure error) (result R, err error) {
	if failure != nil {
		return result, failure
	}
	switch into := any(&result).(type) {
	case *None:
	case *Raw:
		*into = payload
	default:
		if err := json.Unmarshal(payload, into); err != nil {
			return result, ledger.ErrIntegrity.Errorf("the peer's answer is malformed: %w", err)
		}
	}
	return result, nil
}
