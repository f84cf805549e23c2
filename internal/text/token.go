package text

import (
	"crypto/sha256"
	"encoding/base32"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// MaxTokenText is the most text, comments included, that a token may stand in.
const MaxTokenText = 64 << 10

const checksumSize = 4

var alphabet = base32.StdEncoding.WithPadding(base32.NoPadding)

// A Token is a kind of value that people copy: a prefix, then base32 with a checksum.
type Token struct {
	Noun   string // for errors
	Prefix string
	Size   int
}

// Encode returns the value as one word.
func (t Token) Encode(value []byte) string {
	sum := sha256.Sum256(slices.Concat([]byte(t.Prefix), value))
	return t.Prefix + alphabet.EncodeToString(slices.Concat(value, sum[:checksumSize]))
}

// Decode reverses Encode. It ignores case, quotes, white space and "#"
// comments. Its errors never repeat the text, which may be a secret.
func (t Token) Decode(text string) ([]byte, error) {
	if len(text) > MaxTokenText {
		return nil, ledger.ErrLimit.Errorf("the text of a maskledger %s is at most %d bytes", t.Noun, MaxTokenText)
	}
	word := Squeeze(text)
	body, found := strings.CutPrefix(word, t.Prefix)
	switch {
	case word == "":
		return nil, ledger.ErrInvalid.Errorf("there is no maskledger %s in it: it is empty or holds only comments", t.Noun)
	case !found:
		return nil, ledger.ErrInvalid.Errorf("not a maskledger %s: one starts with %s and ends in a checksum", t.Noun, t.Prefix)
	case strings.Contains(body, t.Prefix):
		return nil, ledger.ErrInvalid.Errorf("it holds more than one maskledger %s", t.Noun)
	}
	if want := alphabet.EncodedLen(t.Size + checksumSize); len(body) != want {
		return nil, ledger.ErrInvalid.Errorf("the %s fails its checksum: it has %d characters after %s, not %d", t.Noun, len(body), t.Prefix, want)
	}
	value, err := alphabet.DecodeString(body)
	if err != nil || len(value) < t.Size || t.Encode(value[:t.Size]) != word {
		return nil, ledger.ErrInvalid.Errorf("the %s fails its checksum: a character is mistyped", t.Noun)
	}
	return value[:t.Size], nil
}

// Squeeze returns text as Decode sees it: in capitals, with no comments, quotes or white space.
func Squeeze(text string) string {
	var word strings.Builder
	for line := range strings.Lines(lineEnds.Replace(text)) {
		line, _, _ = strings.Cut(line, "#")
		word.WriteString(strings.Map(significant, line))
	}
	return word.String()
}

var mailMarks = regexp.MustCompile(`(?m)^[ \t]*#.*$|=(20|A0|C2=A0)?$|<[^<>@]{1,40}>|[>#|*]`)

// Find returns each token in a text such as a mail, which may wrap and quote it. It leaves the checksums to Decode.
func (t Token) Find(text string) (words []string) {
	length := alphabet.EncodedLen(t.Size + checksumSize)
	for _, rest := range strings.Split(Squeeze(mailMarks.ReplaceAllString(lineEnds.Replace(text), "")), t.Prefix)[1:] {
		words = append(words, t.Prefix+rest[:min(length, len(rest))])
	}
	return words
}

func significant(r rune) rune {
	if unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || strings.ContainsRune("\"'“”‘’", r) {
		return -1
	}
	return unicode.ToUpper(r)
}
