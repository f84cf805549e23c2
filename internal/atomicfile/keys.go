package atomicfile

import (
	"os"
	"regexp"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A key file in any of the ways that it is read, with or without a passphrase, or a Fabric identity's key.
var keyText = regexp.MustCompile(`MASKLEDGER-KEY-1[A-Z2-7]{58}|-----BEGINAGEENCRYPTEDFILE-----|^-----BEGIN[A-Z]*PRIVATEKEY-----|CREDENTIALS:\{.*PRIVATEKEY:-----BEGIN`)

// RefuseKey fails if the file at path holds a key. Commit never replaces one: a key that is lost takes its records with it.
func RefuseKey(path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > text.MaxTokenText {
		return nil
	}
	content, err := text.ReadFile(path, text.MaxTokenText)
	if err != nil {
		return ledger.ErrInvalid.Errorf("%s might be a key file, so it is not replaced: %w", path, err)
	}
	if keyText.MatchString(text.Squeeze(content)) {
		return ledger.ErrInvalid.Errorf("%s is a key file, which is never replaced: choose another name", path)
	}
	return nil
}
