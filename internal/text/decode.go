// Package text reads files as people save and paste them, and makes other
// people's words safe to print.
package text

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf16"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// ReadFile returns a text file of at most limit bytes, decoded as Decode does.
func ReadFile(path string, limit int) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, int64(limit)+1))
	if err != nil {
		return "", err
	}
	if len(raw) > limit {
		return "", fmt.Errorf("%s: %w", path, ledger.ErrLimit.Errorf("the file is over its limit of %d bytes", limit))
	}
	return Decode(raw), nil
}

// Decode reads UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end in "\n".
func Decode(raw []byte) string {
	var order binary.ByteOrder
	switch {
	case len(raw) < 2:
	case bytes.HasPrefix(raw, []byte{0xff, 0xfe}), raw[0] != 0 && raw[1] == 0:
		order = binary.LittleEndian
	case bytes.HasPrefix(raw, []byte{0xfe, 0xff}), raw[0] == 0 && raw[1] != 0:
		order = binary.BigEndian
	}
	if order == nil {
		return withPlainLineEnds(string(raw))
	}
	units := make([]uint16, len(raw)/2)
	for i := range units {
		units[i] = order.Uint16(raw[2*i:])
	}
	return withPlainLineEnds(string(utf16.Decode(units)))
}

// withPlainLineEnds uses no strings.Replacer, which takes many times as long over a large file.
func withPlainLineEnds(s string) string {
	return strings.ReplaceAll(strings.ReplaceAll(strings.ReplaceAll(s, "\r\n", "\n"), "\r", "\n"), "\ufeff", "")
}
