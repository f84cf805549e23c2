// Package keyfile reads and writes the one secret that an owner or a provider keeps.
//
// A key file is one line of text with a checksum. With a passphrase, that line
// is an armoured age file, which the age command can open too.
package keyfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"filippo.io/age"
	"filippo.io/age/armor"
	"golang.org/x/text/unicode/norm"

	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

var token = text.KeyToken

// maxWorkFactor caps scrypt at 1 GiB, whatever a file asks for. age writes 18.
const maxWorkFactor = 20

// Marshal returns the text of a key file. An empty passphrase means none.
func Marshal(seed crypto.Seed, passphrase string) ([]byte, error) {
	line := token.Encode(seed[:]) + "\n"
	if passphrase == "" {
		return []byte(line), nil
	}
	recipient, err := age.NewScryptRecipient(norm.NFC.String(passphrase))
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	armored := armor.NewWriter(&out)
	sealed, err := age.Encrypt(armored, recipient)
	if err != nil {
		return nil, err
	}
	_, err = io.WriteString(sealed, line)
	err = errors.Join(err, sealed.Close(), armored.Close())
	return out.Bytes(), err
}

// Parse reads the text of a key file, and calls passphrase only if it has one.
func Parse(content string, passphrase func() (string, error)) (crypto.Seed, error) {
	if len(content) <= text.MaxTokenText && strings.Contains(content, armor.Header) {
		var err error
		if content, err = unlock(content, passphrase); err != nil {
			return crypto.Seed{}, err
		}
	}
	seed, err := token.Decode(content)
	if err != nil {
		return crypto.Seed{}, err
	}
	return crypto.Seed(seed), nil
}

func unlock(content string, ask func() (string, error)) (string, error) {
	if ask == nil {
		return "", ledger.ErrForbidden.Errorf("the key needs its passphrase")
	}
	passphrase, err := ask()
	if err != nil {
		return "", err
	}
	identities, err := identitiesOf(passphrase)
	if err != nil {
		return "", ledger.ErrForbidden.Errorf("the key needs its passphrase")
	}
	var line []byte
	opened, err := age.Decrypt(armor.NewReader(strings.NewReader(armourIn(content))), identities...)
	if err == nil {
		line, err = io.ReadAll(opened)
	}
	if errors.As(err, new(*age.NoIdentityMatchError)) {
		return "", ledger.ErrForbidden.Errorf("the passphrase is wrong")
	} else if err != nil {
		return "", ledger.ErrInvalid.Errorf("the protected key is damaged: %w", err)
	}
	return string(line), nil
}

// identitiesOf covers the ways in which keyboards write an accent. Marshal composes them, but age and earlier releases take them as typed.
func identitiesOf(passphrase string) (identities []age.Identity, _ error) {
	spellings := []string{norm.NFC.String(passphrase), passphrase, norm.NFD.String(passphrase)}
	for _, spelling := range slices.Compact(spellings) {
		identity, err := age.NewScryptIdentity(spelling)
		if err != nil {
			return nil, err
		}
		identity.SetMaxWorkFactor(maxWorkFactor)
		identities = append(identities, identity)
	}
	return identities, nil
}

// armourIn returns the age file in a text, without comments, a mail's quoting, or what stands around it.
func armourIn(content string) string {
	var armoured strings.Builder
	for line := range strings.Lines(text.Decode([]byte(content))) {
		line = strings.TrimSpace(strings.TrimLeft(line, "> \t"))
		begun := armoured.Len() > 0 || line == armor.Header
		if begun && line != "" && line[0] != '#' {
			armoured.WriteString(line + "\n")
		}
		if begun && line == armor.Footer {
			break
		}
	}
	return armoured.String()
}

// Read loads a key file, as Parse does.
func Read(path string, passphrase func() (string, error)) (crypto.Seed, error) {
	if _, err := os.Stat(path); err != nil && token.StartsIn(path) { // any other error would print it
		return crypto.Seed{}, ledger.ErrInvalid.Errorf("give the key file's path, and not the key itself")
	}
	content, err := text.ReadFile(path, text.MaxTokenText)
	if err != nil {
		return crypto.Seed{}, fmt.Errorf("cannot read the key file: %w", err)
	}
	seed, err := Parse(content, passphrase)
	if err != nil {
		return seed, fmt.Errorf("%s: %w", path, err)
	}
	return seed, nil
}

// Write creates a key file with mode 0600. It never replaces a file.
func Write(path string, seed crypto.Seed, passphrase string) error {
	content, err := Marshal(seed, passphrase)
	if err != nil {
		return err
	}
	if err = atomicfile.WriteFile(path, content, 0o600, false); errors.Is(err, fs.ErrExist) {
		return ledger.ErrExists.Errorf("%s already exists, and a key file is never overwritten", path)
	}
	return err
}
