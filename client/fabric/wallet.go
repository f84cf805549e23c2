package fabric

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A wallet is an identity file of the Go, Node and Java SDKs, or one that the operations console exports.
type wallet struct {
	MSPID       string                                   `json:"mspId"`
	Credentials struct{ Certificate, PrivateKey string } `json:"credentials"`

	Cert []byte `json:"cert"` // the console's are PEM in base64
	Key  []byte `json:"private_key"`
}

func readWallet(path string) (w wallet, err error) {
	content, err := text.ReadFile(path, MaxProfileSize)
	if err != nil {
		return w, err
	}
	err = json.Unmarshal([]byte(content), &w) // whose error could quote the key
	w.Credentials.Certificate, w.Credentials.PrivateKey = cmp.Or(w.Credentials.Certificate, string(w.Cert)), cmp.Or(w.Credentials.PrivateKey, string(w.Key))
	if err != nil || !isPEM(w.Credentials.Certificate) {
		return w, ledger.ErrInvalid.Errorf("it is neither a folder nor a wallet's identity file")
	}
	return w, nil
}

// identitySources returns where the certificate and its key are, as paths or as PEM text.
func (p *Profile) identitySources() (certificates, keys string, err error) {
	path := p.resolve(p.MSPDir)
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		return filepath.Join(path, "signcerts"), filepath.Join(path, "keystore"), nil
	}
	w, err := readWallet(path)
	if err == nil && p.HSMLibrary == "" && !isPEM(w.Credentials.PrivateKey) {
		err = ledger.ErrInvalid.Errorf("the identity file has no private key; if an HSM holds that, set hsm_library and hsm_token")
	}
	return w.Credentials.Certificate, w.Credentials.PrivateKey, err
}

// MSPIDOf returns the MSP ID that a wallet's identity file names, or "".
func MSPIDOf(path string) string {
	w, _ := readWallet(path)
	return strings.TrimSpace(w.MSPID)
}
