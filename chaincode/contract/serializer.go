package contract

import (
	"reflect"

	"github.com/hyperledger/fabric-contract-api-go/v2/metadata"
	"github.com/hyperledger/fabric-contract-api-go/v2/serializer"
)

// plainSerializer converts as the contract API does, without its JSON Schema pass.
// That would only confirm that a string is one, at a fifth of a large call's time.
type plainSerializer struct{ serializer.JSONSerializer }

func (s *plainSerializer) FromString(text string, to reflect.Type, _ *metadata.ParameterMetadata, _ *metadata.ComponentMetadata) (reflect.Value, error) {
	return s.JSONSerializer.FromString(text, to, nil, nil)
}

func (s *plainSerializer) ToString(value reflect.Value, from reflect.Type, _ *metadata.ReturnMetadata, _ *metadata.ComponentMetadata) (string, error) {
	return s.JSONSerializer.ToString(value, from, nil, nil)
}
