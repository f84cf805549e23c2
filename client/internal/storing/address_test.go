package storing

import (
	"testing"

	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

func FuzzAddress(f *testing.F) {
	address := Address{key: crypto.Seed{}.Keyring(ledger.Hash{}).OwnerKey(0).DepositKey(), authorisation: make([]byte, 64)}
	f.Add(must.Get(addressToken.Decode(address.Encode())))
	f.Fuzz(func(t *testing.T, raw []byte) {
		word := addressToken.Encode(raw) // with a good checksum, so that the fuzzer gets past it
		if parsed, err := ParseAddress(word); err == nil && parsed.Encode() != word {
			t.Error("an address has two encodings")
		}
	})
}
