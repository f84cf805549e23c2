package fabricsim

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"sync"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	"google.golang.org/protobuf/proto"

	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Identity is a certificate with its private key.
type Identity struct {
	Organisation string
	Certificate  *x509.Certificate
	Key          crypto.Signer
}

func (i Identity) sign(message []byte) []byte {
	digest := sha256.Sum256(message)
	return must(i.Key.Sign(rand.Reader, digest[:], crypto.SHA256))
}

type authorities struct {
	mu     sync.Mutex
	byName map[string]*authority
}

// An authority is one organisation's CA, with all that it has issued.
type authority struct {
	Identity
	issued map[[2]string]Identity
}

// Issue returns an organisation's certificate for a name, in the role "client", "admin" or "peer".
func (n *Network) Issue(organisation, commonName, role string) Identity {
	n.authorities.mu.Lock()
	defer n.authorities.mu.Unlock()
	ca, key := n.authority(organisation), [2]string{commonName, role}
	if _, known := ca.issued[key]; !known {
		subject := pkix.Name{CommonName: commonName, OrganizationalUnit: []string{role}}
		ca.issued[key] = certify(organisation, &x509.Certificate{Subject: subject, KeyUsage: x509.KeyUsageDigitalSignature}, &ca.Identity)
	}
	return ca.issued[key]
}

func (n *Network) authority(organisation string) *authority {
	if n.authorities.byName[organisation] == nil {
		root := &x509.Certificate{Subject: pkix.Name{CommonName: "ca", Organization: []string{organisation}}, KeyUsage: x509.KeyUsageCertSign, IsCA: true, BasicConstraintsValid: true}
		n.authorities.byName[organisation] = &authority{certify(organisation, root, nil), map[[2]string]Identity{}}
	}
	return n.authorities.byName[organisation]
}

// Trust returns the members' roots.
func (n *Network) Trust() ledger.Trust {
	n.authorities.mu.Lock()
	defer n.authorities.mu.Unlock()
	trust := ledger.Trust{Roots: ledger.Roots{}, Chaincode: Chaincode, Channel: Channel}
	for _, member := range n.members {
		trust.Roots[member] = []*x509.Certificate{n.authority(member).Certificate}
	}
	return trust
}

func certify(organisation string, template *x509.Certificate, issuer *Identity) Identity {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	if issuer == nil {
		issuer = &Identity{Certificate: template, Key: key}
	}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().AddDate(100, 0, 0)
	der := must(x509.CreateCertificate(rand.Reader, template, issuer.Certificate, key.Public(), issuer.Key))
	return Identity{Organisation: organisation, Certificate: must(x509.ParseCertificate(der)), Key: key}
}

func serialize(as Identity) []byte {
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: as.Certificate.Raw})
	return must(proto.Marshal(&msp.SerializedIdentity{Mspid: as.Organisation, IdBytes: certificate}))
}

// must is for steps that fail only through a bug in this package.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
