package keyfile

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

func TestAKeyIsOnePrivateLineAndNeverOverwritten(t *testing.T) {
	path, seed := filepath.Join(t.TempDir(), "my.key"), crypto.NewSeed()
	must.Do(Write(path, seed, ""))
	if err := Write(path, crypto.NewSeed(), ""); !errors.Is(err, ledger.ErrExists) || must.Get(Read(path, nil)) != seed {
		t.Fatalf("the key was replaced: %v", err)
	}
	if mode := must.Get(os.Stat(path)).Mode(); mode != 0o600 || strings.Count(string(must.Get(os.ReadFile(path))), "\n") != 1 {
		t.Fatalf("mode %v, or not one line", mode)
	}
}

func TestPassphrase(t *testing.T) {
	seed := crypto.NewSeed()
	saved := "# my key\r\n\r\n  " + strings.ReplaceAll(string(must.Get(Marshal(seed, "right"))), "\n", " \r\n")
	given := func(passphrase string) func() (string, error) {
		return func() (string, error) { return passphrase, nil }
	}
	if must.Get(Parse(saved, given("right"))) != seed || strings.Contains(saved, token.Prefix) {
		t.Fatal("it does not open, or is in the clear")
	}
	for _, ask := range []func() (string, error){nil, given(""), given("wrong")} {
		if _, err := Parse(saved, ask); !errors.Is(err, ledger.ErrForbidden) {
			t.Error(err)
		}
	}
}

func TestAKeyInPlaceOfItsPathIsNotPrinted(t *testing.T) {
	key := strings.TrimSpace(string(must.Get(Marshal(crypto.NewSeed(), ""))))
	if _, err := Read(key, nil); err == nil || strings.Contains(err.Error(), key) {
		t.Fatal(err)
	}
}

func TestAnAccentOpensHoweverItIsTyped(t *testing.T) {
	const composed, decomposed = "gr\u00fcn", "gru\u0308n"
	seed := crypto.NewSeed()
	// The last release locked a key under the bytes as they were typed.
	var released bytes.Buffer
	recipient, armoured := must.Get(age.NewScryptRecipient(decomposed)), armor.NewWriter(&released)
	recipient.SetWorkFactor(2)
	sealed := must.Get(age.Encrypt(armoured, recipient))
	must.Get(sealed.Write(must.Get(Marshal(seed, ""))))
	must.Do(errors.Join(sealed.Close(), armoured.Close()))
	mailed := "# my key, which a mail\nhas wrapped\n> " + strings.ReplaceAll(released.String(), "\n", "\n> ") + "\nSent from my phone"
	for content, typed := range map[string]string{string(must.Get(Marshal(seed, composed))): decomposed, mailed: composed} {
		if got, err := Parse(content, func() (string, error) { return typed, nil }); got != seed {
			t.Errorf("%q: %v", typed, err)
		}
	}
}

func FuzzKeyFiles(f *testing.F) {
	f.Add("# mine\n" + string(must.Get(Marshal(crypto.Seed{}, ""))))
	f.Add("> " + armor.Header + "\n> YWdlLWVuY3J5cHRpb24ub3JnL3YxCg==\n> " + armor.Footer)
	f.Fuzz(func(t *testing.T, content string) {
		if _, err := Parse(content, func() (string, error) { return "passphrase", nil }); err != nil && ledger.CodeOf(err) == "" {
			t.Errorf("an error with no code: %v", err)
		}
	})
}
