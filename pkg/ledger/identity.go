package ledger

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/x509"
	"strings"
	"time"
	"unicode/utf8"
)

// An Identity is who a Fabric certificate says its holder is. The common name
// is that organisation's text: escape it before you show it.
type Identity struct {
	Organisation string `json:"organisation"` // the MSP ID
	CommonName   string `json:"common_name"`
}

// Name returns the identity as the ledger names providers and keepers: MSP/common name.
func (i Identity) Name() string { return i.Organisation + "/" + i.CommonName }

// Check refuses an identity that has no unambiguous Name.
func (i Identity) Check() error {
	if i.Organisation == "" || i.CommonName == "" || strings.Contains(i.Organisation, "/") || !utf8.ValidString(i.Name()) {
		return ErrInvalid.Errorf("an identity needs an MSP ID without a slash and a common name, in UTF-8: %.80q", i.Name())
	}
	if len(i.Name()) > MaxName {
		return ErrLimit.Errorf("an MSP ID and a common name are at most %d bytes together", MaxName-1)
	}
	return nil
}

// Roots holds the certificate authorities, intermediate ones included, that
// are trusted to speak for each organisation, by MSP ID. They must never come
// from the peer or the file that is being checked.
type Roots map[string][]*x509.Certificate

// Verify checks that one of the organisation's authorities issued the
// certificate, and that both were valid at the given time.
func (r Roots) Verify(organisation string, certificate *x509.Certificate, at time.Time) error {
	if len(r[organisation]) == 0 {
		return ErrIntegrity.Errorf("no root certificate is known for organisation %.80q", organisation)
	}
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), CurrentTime: at, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	for _, root := range r[organisation] {
		if !root.Equal(certificate) { // x509 would take it on trust, with no issuer at all
			options.Roots.AddCert(root)
		}
	}
	if _, err := certificate.Verify(options); err != nil {
		return ErrIntegrity.Errorf("the certificate of %.80q is not a valid one of %.80q: %w", certificate.Subject.CommonName, organisation, err)
	}
	return nil
}

// An Attestation is a signature by a Fabric identity, with its certificate.
type Attestation struct {
	Organisation string `json:"organisation"`
	Certificate  []byte `json:"certificate"` // DER
	Signature    []byte `json:"signature"`
}

// Signer checks the signature alone and returns who the certificate claims to
// be. Only a caller who has authenticated the certificate may rely on that.
func (a *Attestation) Signer(message []byte) (Identity, *x509.Certificate, error) {
	if len(a.Certificate) > MaxCertificate {
		return Identity{}, nil, ErrLimit.Errorf("a certificate is at most %d bytes", MaxCertificate)
	}
	certificate, err := x509.ParseCertificate(a.Certificate)
	if err != nil {
		return Identity{}, nil, ErrBadSignature.Errorf("unreadable certificate: %w", err)
	}
	identity := Identity{a.Organisation, certificate.Subject.CommonName}
	if err := identity.Check(); err != nil {
		return Identity{}, nil, err
	}
	if !signedBy(certificate, message, a.Signature) {
		return Identity{}, nil, ErrBadSignature.Errorf("the signature of %q is not valid", identity.Name())
	}
	return identity, certificate, nil
}

// Verify is Trust.Attested with no revocation lists.
func (a *Attestation) Verify(message []byte, roots Roots, at time.Time) (Identity, error) {
	return Trust{Roots: roots}.Attested(a, message, at)
}

// signedBy accepts the two schemes that Fabric does: ECDSA over SHA-256, and Ed25519.
func signedBy(certificate *x509.Certificate, message, signature []byte) bool {
	switch key := certificate.PublicKey.(type) {
	case *ecdsa.PublicKey:
		digest := sha256.Sum256(message)
		return ecdsa.VerifyASN1(key, digest[:], signature)
	case ed25519.PublicKey:
		return ed25519.Verify(key, message, signature)
	}
	return false
}
