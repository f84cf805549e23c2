package clinical

import (
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"github.com/maskledger/maskledger/internal/text"
)

// decodeText reads UTF-8 and UTF-16 whatever the file says of itself, since senders often say nothing or the wrong thing.
// Anything else is in the character set with this WHATWG label, or in Windows-1252. Every line then ends in "\n".
func decodeText(raw []byte, label string) string {
	decoded := text.Decode(raw)
	if utf8.ValidString(decoded) {
		return decoded
	}
	if isCutUTF8(decoded) {
		return strings.ToValidUTF8(decoded, "\ufffd")
	}
	if converted, known := decodeCharset([]byte(decoded), label); known && !strings.HasPrefix(strings.ToLower(label), "utf") {
		return converted
	}
	converted, _ := decodeCharset([]byte(decoded), "windows-1252")
	return converted
}

// isCutUTF8 is true of a long text that ends inside a character, as the head of a file may.
func isCutUTF8(s string) bool {
	if len(s) < sniffSize {
		return false
	}
	end := len(s) - 1
	for end > len(s)-utf8.UTFMax && !utf8.RuneStart(s[end]) {
		end--
	}
	return utf8.ValidString(s[:end])
}

// fromBase64 returns as much as decodes, with or without line breaks and padding.
func fromBase64(encoded string) []byte {
	encoded = strings.TrimRight(strings.Join(strings.Fields(encoded), ""), "=")
	data, _ := base64.RawStdEncoding.DecodeString(encoded)
	return data
}
