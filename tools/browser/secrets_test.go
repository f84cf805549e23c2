package browser

import (
	"bytes"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// requireNoSecrets looks through every encoding that a call uses, however deep.
func requireNoSecrets(t *testing.T, relay *tap, sheet, id string) {
	printed, err := os.ReadFile(sheet)
	check(t, err)
	key := bytes.Join(bytes.Fields(regexp.MustCompile(`MASKLEDGER-KEY-1([\w\s]+)`).FindSubmatch(printed)[1]), nil)
	seed, err := base32.StdEncoding.WithPadding(base32.NoPadding).DecodeString(string(key))
	check(t, err)
	seen := unwrap([]byte(relay.traffic.String() + relay.log.String()))
	if rawID, _ := hex.DecodeString(id); !bytes.Contains(seen, rawID) || !bytes.Contains(seen, []byte(`"note"`)) {
		t.Fatal("the search does not reach into the calls")
	}
	secrets := []string{string(key), string(seed[:32]), passphrase, "Biopsy", "margins of the sample", "Claim 4711", "letter.pdf", "Schädel", "scan from the lab"}
	for _, secret := range append(secrets, unlockedKeys(t, crypto.Seed(seed), id, seen)...) {
		if bytes.Contains(seen, []byte(secret)) {
			t.Errorf("the relay saw %q", secret)
		}
	}
	if strings.Contains(relay.log.String(), id[:8]) {
		t.Error("the relay logged a record's ID")
	}
}

// unlockedKeys gives the first record's, of every epoch whose encapsulated key passed.
func unlockedKeys(t *testing.T, seed crypto.Seed, id string, seen []byte) (keys []string) {
	ledgerID, err := ledger.ParseID(string(regexp.MustCompile(`"ledger":"(\w{64})"`).FindSubmatch(seen)[1]))
	check(t, err)
	keyring := seed.Keyring(ledgerID)
	for _, match := range regexp.MustCompile(`"key":"(\w{192})"`).FindAllSubmatch(seen, -1) {
		raw, _ := hex.AppendDecode(nil, match[1])
		key, err := crypto.ParseEncapsulatedKey(raw)
		check(t, err)
		keys = append(keys, string(keyring.OwnerKey(0).Unlock(key).Bytes()))
	}
	if len(keys) == 0 || ledger.IDOf(ledger.PublicKey(keyring.SigningKey(0)[32:])).String() != id {
		t.Fatal("the test knows no unlocked key to look for")
	}
	return keys
}

var encoded = regexp.MustCompile(`[A-Za-z0-9+/]{16,}`)

func unwrap(data []byte) []byte {
	all := bytes.Clone(data)
	for _, word := range encoded.FindAll(data, -1) {
		inner, err := hex.AppendDecode(nil, word)
		if err != nil {
			inner, _ = base64.RawStdEncoding.AppendDecode(nil, word)
		}
		all = append(all, unwrap(inner)...)
	}
	return all
}
