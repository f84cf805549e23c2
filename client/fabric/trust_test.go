package fabric

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"os"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"github.com/hyperledger/fabric-protos-go-apiv2/msp"
	peerpb "github.com/hyperledger/fabric-protos-go-apiv2/peer"
	"google.golang.org/protobuf/proto"

	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

type holder struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

func issue(issuer *holder, name string, units ...string) holder {
	key := must.Get(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name, OrganizationalUnit: units}, NotAfter: time.Now().Add(time.Hour), IsCA: issuer == nil, BasicConstraintsValid: true}
	issuer = cmp.Or(issuer, &holder{template, key})
	return holder{must.Get(x509.ParseCertificate(must.Get(x509.CreateCertificate(rand.Reader, template, issuer.certificate, key.Public(), issuer.key)))), key}
}

func (h holder) pem() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: h.certificate.Raw})
}

func TestOnlyWhoFabricTakesForAPeerCanEndorse(t *testing.T) {
	dir, nodes, people := t.TempDir(), issue(nil, "nodes"), issue(nil, "people")
	must.Do(os.CopyFS(dir, fstest.MapFS{
		"cacerts/nodes.pem": {Data: nodes.pem()}, "cacerts/people.pem": {Data: people.pem()},
		"config.yaml": {Data: []byte("NodeOUs:\n  PeerOUIdentifier: {Certificate: cacerts/nodes.pem, OrganizationalUnitIdentifier: peer}\n  ClientOUIdentifier: {OrganizationalUnitIdentifier: staff}\n")},
	}))
	trust := must.Get((&Profile{Chaincode: "maskledger", Organisations: map[string]string{"Org1MSP": dir}}).Trust())
	action := must.Get(proto.Marshal(&peerpb.ChaincodeAction{ChaincodeId: &peerpb.ChaincodeID{Name: "maskledger"}}))
	response := must.Get(proto.Marshal(&peerpb.ProposalResponsePayload{Extension: action}))
	for _, c := range []struct {
		signer holder
		isPeer bool
	}{
		{issue(&nodes, "a peer", "peer", "ward"), true},
		{issue(&people, "from the other authority", "peer"), false},
		{issue(&nodes, "with two roles", "staff", "peer"), false},
	} {
		endorser := must.Get(proto.Marshal(&msp.SerializedIdentity{Mspid: "Org1MSP", IdBytes: c.signer.pem()}))
		digest := sha256.Sum256(slices.Concat(response, endorser))
		signature := must.Get(ecdsa.SignASN1(rand.Reader, c.signer.key, digest[:]))
		checkpoint := ledger.Checkpoint{Response: response, Endorsements: []ledger.Endorsement{{Endorser: endorser, Signature: signature}}}
		if _, err := checkpoint.Signers(trust, time.Now()); (err == nil) != c.isPeer {
			t.Errorf("%s: %v", c.signer.certificate.Subject.CommonName, err)
		}
	}
}
