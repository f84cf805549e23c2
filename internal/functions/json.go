package functions

import (
	"encoding/json"
	"strings"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

func parse[T any](input string) (value T, err error) {
	decoder := strictDecoder(input)
	err = decoder.Decode(&value)
	return value, finish(decoder, input, err)
}

// parseList parses 1 to limit items. It stops at the limit, so that a long
// list of tiny items cannot make it allocate much.
func parseList[T any](input string, limit int) (list []T, err error) {
	decoder := strictDecoder(input)
	if start, _ := decoder.Token(); start != json.Delim('[') {
		return nil, ledger.ErrInvalid.Errorf("malformed input: it is not a JSON array")
	}
	for err == nil && decoder.More() {
		if len(list) == limit {
			return nil, ledger.ErrLimit.Errorf("one call takes at most %d items", limit)
		}
		var item T
		err = decoder.Decode(&item)
		list = append(list, item)
	}
	if err == nil {
		_, err = decoder.Token()
	}
	if err = finish(decoder, input, err); err != nil {
		return nil, err
	}
	if len(list) == 0 {
		return nil, ledger.ErrInvalid.Errorf("the list is empty")
	}
	return list, nil
}

func strictDecoder(input string) *json.Decoder {
	decoder := json.NewDecoder(strings.NewReader(input))
	decoder.DisallowUnknownFields()
	return decoder
}

// finish names the decoder's error, and requires that it has read all of the input.
func finish(decoder *json.Decoder, input string, err error) error {
	if err != nil {
		return ledger.ErrInvalid.Errorf("malformed input: %.200s", err)
	}
	if strings.TrimSpace(input[decoder.InputOffset():]) != "" {
		return ledger.ErrInvalid.Errorf("malformed input: text follows the JSON value")
	}
	return nil
}

func marshal[T any](value T) string { return string(wire.Encode(value)) }
