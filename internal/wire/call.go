package wire

import (
	"bytes"
	"encoding/json"
)

// An Invocation is one call of a chaincode function.
type Invocation struct {
	Function string
	Args     []string
	Private  []byte // transient data, which stays out of the block
	Endorser string // if set, the one organisation whose peer Endorse or Evaluate asks
}

// Encode returns a value as the chaincode stores and sends it: JSON with no escapes for HTML.
func Encode[T any](value T) []byte {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(err) // only a time outside the years 0 to 9999 can fail, and callers check theirs
	}
	return bytes.TrimSuffix(out.Bytes(), []byte("\n"))
}

// An Answer is what one peer said.
type Answer struct {
	Peer   string
	Result []byte
	Err    error
}
