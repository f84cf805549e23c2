package wire

import (
	"crypto/x509"
	"slices"
)

// SignedByOneOf reports whether a revocation list is one of these authorities', as ledger.Trust requires.
func SignedByOneOf(list *x509.RevocationList, authorities []*x509.Certificate) bool {
	return slices.ContainsFunc(authorities, func(ca *x509.Certificate) bool {
		return ca.CheckSignature(list.SignatureAlgorithm, list.RawTBSRevocationList, list.Signature) == nil
	})
}
