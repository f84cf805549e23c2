//go:build pkcs11

package fabric

import (
	"crypto/ecdsa"
	"crypto/sha256"
	"crypto/x509"
	"os"
	"sync"

	"github.com/hyperledger/fabric-gateway/pkg/identity"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// A process may initialise a PKCS#11 library only once, so libraries and sessions stay open.
var hsm = struct {
	sync.Mutex
	libraries map[string]*identity.HSMSignerFactory
	keys      map[[3]string]identity.Sign
}{libraries: map[string]*identity.HSMSignerFactory{}, keys: map[[3]string]identity.Sign{}}

// hsmSign finds the key by the SHA-256 of its public point, as Fabric's own tools name it.
func hsmSign(library, token string, certificate *x509.Certificate) (identity.Sign, error) {
	public, isECDSA := certificate.PublicKey.(*ecdsa.PublicKey)
	pin := os.Getenv("MASKLEDGER_HSM_PIN")
	if !isECDSA || pin == "" {
		return nil, ledger.ErrInvalid.Errorf("an HSM needs an ECDSA certificate, and its PIN in MASKLEDGER_HSM_PIN")
	}
	point, err := public.Bytes()
	id := sha256.Sum256(point)
	hsm.Lock()
	defer hsm.Unlock()
	if err == nil && hsm.libraries[library] == nil {
		hsm.libraries[library], err = identity.NewHSMSignerFactory(library)
	}
	name := [3]string{library, token, string(id[:])}
	if err == nil && hsm.keys[name] == nil {
		hsm.keys[name], _, err = hsm.libraries[library].NewHSMSigner(identity.HSMSignerOptions{Label: token, Pin: pin, Identifier: string(id[:])})
	}
	if err != nil {
		return nil, ledger.ErrInvalid.Errorf("the HSM's token %q: %w", token, err)
	}
	return hsm.keys[name], nil
}
