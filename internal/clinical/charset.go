//go:build !js

package clinical

import "golang.org/x/text/encoding/htmlindex"

// decodeCharset takes a WHATWG label.
func decodeCharset(raw []byte, label string) (decoded string, known bool) {
	encoding, err := htmlindex.Get(label)
	if err != nil {
		return "", false
	}
	converted, err := encoding.NewDecoder().Bytes(raw)
	return string(converted), err == nil
}
