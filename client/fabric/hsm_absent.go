//go:build !pkcs11

package fabric

import (
	"crypto/x509"

	"github.com/hyperledger/fabric-gateway/pkg/identity"

	"github.com/maskledger/maskledger/pkg/ledger"
)

func hsmSign(string, string, *x509.Certificate) (identity.Sign, error) {
	return nil, ledger.ErrInvalid.Errorf("this program was built without HSM support: build it with -tags pkcs11")
}
