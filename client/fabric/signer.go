package fabric

import (
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/hyperledger/fabric-gateway/pkg/identity"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A signer is the identity that calls. It takes up a renewed certificate, so daemons need no restart.
type signer struct {
	load   func() (signing, error)
	source string // where a renewed one belongs

	mu     sync.Mutex
	now    signing
	looked time.Time
}

type signing struct {
	client.Credentials
	pem  []byte
	sign identity.Sign
}

func newSigner(source string, load func() (signing, error)) (*signer, error) {
	now, err := load()
	return &signer{load: load, source: source, now: now, looked: time.Now()}, err
}

func (o *Options) signing() (s signing, err error) {
	s.pem, s.sign = o.Identity.Credentials(), o.Sign
	s.Certificate, err = identity.CertificateFromPEM(s.pem)
	if err != nil {
		return s, ledger.ErrInvalid.Errorf("the identity's credentials are no X.509 certificate in PEM: %w", err)
	}
	s.Organisation, s.Key = o.Identity.MspID(), keyElsewhere{s.Certificate.PublicKey, o.Sign}
	return s, nil
}

func (p *Profile) signing() (s signing, err error) {
	var chain []*x509.Certificate
	certificates, keys, err := p.identitySources()
	switch {
	case err != nil:
	case p.HSMLibrary == "":
		if chain, s.Key, err = readKeyPair(certificates, keys); err == nil {
			s.sign, err = identity.NewPrivateKeySign(s.Key)
		}
	default:
		if chain, err = readCertificates(certificates); err == nil {
			s.sign, err = hsmSign(p.resolve(p.HSMLibrary), p.HSMToken, chain[0])
			s.Key = keyElsewhere{chain[0].PublicKey, s.sign}
		}
	}
	if err != nil {
		return s, fmt.Errorf("the MSP folder %s: %w", p.resolve(p.MSPDir), err)
	}
	s.Organisation, s.Certificate = p.MSPID, chain[0]
	s.pem, err = identity.CertificateToPEM(s.Certificate)
	return s, err
}

// A keyElsewhere signs in an HSM, or wherever the application keeps its key.
type keyElsewhere struct {
	public crypto.PublicKey
	sign   identity.Sign
}

func (k keyElsewhere) Public() crypto.PublicKey { return k.public }

func (k keyElsewhere) Sign(_ io.Reader, digest []byte, _ crypto.SignerOpts) ([]byte, error) {
	return k.sign(digest)
}

func (s *signer) current() signing {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.now
}

// refresh keeps what it has while the folder is half written, or names someone else. It fails once that has expired.
func (s *signer) refresh() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(s.looked) > 2*time.Second {
		s.looked = time.Now()
		if next, err := s.load(); err == nil && next.Identity() == s.now.Identity() && time.Now().After(next.Certificate.NotBefore) {
			s.now = next
		}
	}
	if end := s.now.Certificate.NotAfter; time.Now().After(end) {
		return ledger.ErrForbidden.Errorf("the certificate of %s expired at %s: put a renewed one in %s", s.now.Identity().Name(), end.Format(time.RFC3339), s.source)
	}
	return nil
}

func (s *signer) MspID() string       { return s.current().Organisation }
func (s *signer) Credentials() []byte { return s.current().pem }

func (s *signer) sign(message []byte) ([]byte, error) {
	now := s.current()
	if now.Certificate.PublicKeyAlgorithm != x509.Ed25519 {
		digest := sha256.Sum256(message)
		message = digest[:]
	}
	return now.sign(message)
}

// Credentials lets the SDK sign with the certificate that the peers are shown.
func (n *network) Credentials() client.Credentials { return n.signer.current().Credentials }
