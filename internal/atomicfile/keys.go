package atomicfile

import (
	"os"
	"regexp"
	"slices"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A key file with a passphrase, or a Fabric identity's key, as text.Squeeze leaves them.
var otherKeys = regexp.MustCompile(`BEGINAGEENCRYPTEDFILE|^BEGIN[A-Z]*PRIVATEKEY|CREDENTIALS:\{.*PRIVATEKEY:BEGIN`)

// holdsKey counts a mistyped key too, since it may be the only copy.
func holdsKey(content string) bool {
	whole := len(text.KeyToken.Encode(make([]byte, text.KeyToken.Size)))
	return otherKeys.MatchString(text.Squeeze(content)) || slices.ContainsFunc(text.KeyToken.Find(content), func(key string) bool { return len(key) == whole })
}

// RefuseKey fails if the file at path holds a key. Commit never replaces one: a key that is lost takes its records with it.
func RefuseKey(path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > text.MaxTokenText {
		return nil
	}
	content, err := text.ReadFile(path, text.MaxTokenText)
	if err != nil {
		return ledger.ErrInvalid.Errorf("%s might be a key file, so it is not replaced: %w", path, err)
	}
	if holdsKey(content) {
		return ledger.ErrInvalid.Errorf("%s is a key file, which is never replaced: choose another name", path)
	}
	return nil
}
