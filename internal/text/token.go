package text

import (
	"crypto/sha256"
	"encoding/base32"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/maskledger/maskledger/internal/lists"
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

// Decode reverses Encode. It ignores case, quotes, white space, hyphens and "#" comments, reads 0, 1 and 8 as O, I and B,
// and finds the token among other text, such as a comment that a mail has wrapped. Its errors never repeat the text, which may be a secret.
func (t Token) Decode(text string) ([]byte, error) {
	if len(text) > MaxTokenText {
		return nil, ledger.ErrLimit.Errorf("the text of a maskledger %s is at most %d bytes", t.Noun, MaxTokenText)
	}
	whole := Squeeze(text)
	if whole == "" {
		return nil, ledger.ErrInvalid.Errorf("there is no maskledger %s in it: it is empty or holds only comments", t.Noun)
	}
	// A comment may follow the token on its line, and a mail may put marks into it, so each way is tried.
	value, err := t.decodeOne(t.bodies(whole))
	if err != nil {
		if value, errMailed := t.decodeOne(t.bodies(unmail(text))); errMailed == nil {
			return value, nil
		}
	}
	return value, err
}

func (t Token) length() int { return alphabet.EncodedLen(t.Size + checksumSize) }

// bodies returns what follows each prefix in a squeezed text, up to a token's length.
func (t Token) bodies(squeezed string) []string {
	prefix := lookAlikes.Replace(Squeeze(t.Prefix))
	bodies := strings.Split(lookAlikes.Replace(squeezed), prefix)[1:]
	return lists.Map(bodies, func(body string) string { return body[:min(t.length(), len(body))] })
}

func (t Token) decodeOne(bodies []string) ([]byte, error) {
	if len(bodies) == 0 {
		return nil, ledger.ErrInvalid.Errorf("not a maskledger %s: one starts with %s and ends in a checksum", t.Noun, t.Prefix)
	}
	body := bodies[0]
	if slices.ContainsFunc(bodies, func(other string) bool { return other != body }) { // a reply may quote the same one
		return nil, ledger.ErrInvalid.Errorf("it holds more than one maskledger %s", t.Noun)
	}
	if len(body) != t.length() {
		return nil, ledger.ErrInvalid.Errorf("the %s fails its checksum: it has %d characters after %s, not %d", t.Noun, len(body), t.Prefix, t.length())
	}
	value, err := alphabet.DecodeString(body)
	if err != nil || len(value) < t.Size || t.Encode(value[:t.Size]) != t.Prefix+body {
		return nil, ledger.ErrInvalid.Errorf("the %s fails its checksum: a character is mistyped", t.Noun)
	}
	return value[:t.Size], nil
}

// Base32 has none of these digits, so each can only be the letter that it looks like.
var lookAlikes = strings.NewReplacer("0", "O", "1", "I", "8", "B")

// Squeeze returns text as Decode sees it: in capitals, with no comments, quotes, hyphens or white space.
func Squeeze(text string) string {
	var word strings.Builder
	for line := range strings.Lines(withPlainLineEnds(text)) {
		line, _, _ = strings.Cut(line, "#")
		word.WriteString(strings.Map(significant, line))
	}
	return word.String()
}

var mailMarks = regexp.MustCompile(`(?m)^[ \t]*#.*$|=(20|A0|C2=A0)?$|<[^<>@]{1,40}>|[>#|*]`)

func unmail(text string) string {
	return Squeeze(mailMarks.ReplaceAllString(withPlainLineEnds(text), ""))
}

// Find returns each token in a text such as a mail, which may wrap and quote it. It leaves the checksums to Decode.
func (t Token) Find(text string) []string {
	return lists.Map(t.bodies(unmail(text)), func(body string) string { return t.Prefix + body })
}

// StartsIn reports whether a text has the token's prefix, in any of the ways that Decode reads.
func (t Token) StartsIn(text string) bool { return len(t.Find(text)) > 0 }

// KeyToken is the form of a key file.
var KeyToken = Token{Noun: "key", Prefix: "MASKLEDGER-KEY-1", Size: 32}

func significant(r rune) rune {
	if unicode.IsSpace(r) || unicode.In(r, unicode.Cf, unicode.Dash) || strings.ContainsRune("\"'“”‘’", r) {
		return -1
	}
	return unicode.ToUpper(r)
}
