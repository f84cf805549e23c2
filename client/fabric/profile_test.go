package fabric

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/test/must"
)

const (
	sampleProfile    = "channel: consortium\nchaincode: maskledger\nmsp_id: Org1MSP\nmsp_dir: msp\npeers: [{address: \"127.0.0.1:7051\", tls_ca: ca.crt}]\nblobs: file:///blobs\n"
	sampleConnection = `{"client": {"organization": "Org2"}, "channels": {"mychannel": {}},
	"organizations": {"Org1": {"mspid": "Org1MSP", "peers": ["a"]}, "Org2": {"mspid": "Org2MSP", "peers": ["b"]}},
	"peers": {"a": {"url": "grpcs://localhost:7051", "tlsCACerts": {"path": "a.crt"}},
		"b": {"url": "grpcs://localhost:9051", "tlsCACerts": {"pem": ["one", "two"]}, "grpcOptions": {"ssl-target-name-override": "peer0"}}}}`
)

func manyKeys() (content string) {
	for i := range 1001 {
		content += fmt.Sprintf("k%d: 1\n", i)
	}
	return content
}

func TestProfileErrorsNameTheCause(t *testing.T) {
	for content, want := range map[string]string{
		strings.Replace(sampleProfile, "msp_dir", "mspdir", 1): `line 4: unknown field "mspdir"`,
		strings.Replace(sampleProfile, "tls_ca", "tls-ca", 1):  `unknown field "tls-ca"; the fields are address`,
		strings.Replace(sampleProfile, "channel", "#", 1):      `"channel" is missing`,
		strings.Replace(sampleProfile, ":7051", "", 1):         "host:port",
		sampleProfile + "channel: other\n":                     "already defined",
		sampleProfile + "tls_client_key: k\n":                  "both",
		sampleProfile + "---\n" + sampleProfile:                "more than one",
		sampleProfile + "# caf\xe9\n":                          "line 7 is not UTF-8",
		sampleProfile + "organisations:\n\tA: a\n":             "not tabs",
		"# nothing\n": "empty",
		sampleProfile + "---\n" + strings.Repeat("a: 1\n", 20000): "already defined",
		manyKeys(): "at most 1000 keys",
		"MASKLEDGER-KEY-1SECRETSECRETSECRETSECRETSECRETSECRET": "not what a profile holds",
	} {
		if _, err := parseProfile(content); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "MASKLED") {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestConnectionProfile(t *testing.T) {
	want := &Profile{Channel: "mychannel", MSPID: "Org2MSP", Dir: "/d", Peers: []Peer{{"localhost:9051", "one\ntwo\n", "peer0"}, {"localhost:7051", "/d/a.crt", ""}}}
	escaped := strings.NewReplacer(`"client"`, `"name": "\ud83c\udfe5", "client"`, "//", `\/\/`).Replace(sampleConnection)
	for _, content := range []string{sampleConnection, escaped, strings.ReplaceAll(sampleConnection, ": ", ":\u00a0")} {
		if got := must.Get(parseConnection(content, "/d")); !reflect.DeepEqual(got, want) {
			t.Fatalf("%+v", got)
		}
	}
}

func TestPEMInBase64(t *testing.T) {
	const plain = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"
	wrapped := base64.StdEncoding.EncodeToString([]byte(plain))
	for _, written := range []string{`"` + wrapped + `"`, `["` + wrapped[:40] + `\n` + wrapped[40:] + `"]`} {
		p := must.Get(parseConnection(strings.Replace(sampleConnection, `["one", "two"]`, written, 1), "/d"))
		if !strings.HasPrefix(p.Peers[0].TLSCA, plain) {
			t.Errorf("%s gave %q", written, p.Peers[0].TLSCA)
		}
	}
	if blocks := must.Get(readPEM(new(Profile).resolve(wrapped))); len(blocks) != 1 {
		t.Errorf("as a profile's tls_ca it gave %v", blocks)
	}
}

// This is Fabric CA's layout after a second enrolment, under an intermediate authority.
func TestMSPFolder(t *testing.T) {
	dir := t.TempDir()
	write := func(path, kind string, der []byte) {
		must.Do(os.MkdirAll(filepath.Dir(filepath.Join(dir, path)), 0o700))
		must.Do(os.WriteFile(filepath.Join(dir, path), pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	}
	var issuer *x509.Certificate
	var issuerKey *ecdsa.PrivateKey
	for _, path := range []string{"cacerts/ca.pem", "intermediatecerts/ica.pem", "signcerts/cert.pem"} {
		key := must.Get(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
		template := &x509.Certificate{Subject: pkix.Name{CommonName: path}, NotAfter: time.Now().Add(time.Hour), IsCA: path != "signcerts/cert.pem", BasicConstraintsValid: true}
		if issuer == nil {
			issuer, issuerKey = template, key
		}
		issuer, issuerKey = must.Get(x509.ParseCertificate(must.Get(x509.CreateCertificate(rand.Reader, template, issuer, key.Public(), issuerKey)))), key
		write(path, "CERTIFICATE", issuer.Raw)
		write("keystore/"+path[:4]+"_sk", "PRIVATE KEY", must.Get(x509.MarshalPKCS8PrivateKey(key)))
	}
	p := &Profile{MSPID: "Org1MSP", MSPDir: dir}
	signed := must.Get(must.Get(p.signing()).Attest([]byte("hello")))
	must.Get(signed.Verify([]byte("hello"), must.Get(p.Trust()).Roots, time.Now()))

	must.Do(os.Remove(filepath.Join(dir, "keystore/sign_sk")))
	if _, err := p.signing(); err == nil || !strings.Contains(err.Error(), "no unencrypted private key belongs") {
		t.Fatal(err)
	}
}

func FuzzProfiles(f *testing.F) {
	f.Add(sampleProfile)
	f.Add(sampleConnection)
	f.Fuzz(func(t *testing.T, content string) {
		if p, err := parseProfile(content); err == nil && p.check() != nil {
			t.Errorf("an incomplete profile passed: %+v", p)
		}
		if p, err := parseConnection(content, "/d"); err == nil && len(p.Peers) == 0 {
			t.Error("a connection profile passed with no peer")
		}
	})
}
