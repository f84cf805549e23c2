package consortium

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// An authority is the insurer's real CA.
type authority struct {
	*x509.Certificate
	key *ecdsa.PrivateKey
}

func firstPEM(pattern string) []byte {
	block, _ := pem.Decode(must.Get(os.ReadFile(must.Get(filepath.Glob(pattern))[0])))
	return block.Bytes
}

func writePEM(path, label string, der []byte) {
	must.Do(os.MkdirAll(filepath.Dir(path), 0o700))
	must.Do(os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}), 0o600))
}

func insurersCA(n *testnet.Net) authority {
	dir := n.Dir + "/crypto/peerOrganizations/insurer.example.com/ca/"
	return authority{must.Get(x509.ParseCertificate(firstPEM(dir + "*.pem"))), must.Get(x509.ParsePKCS8PrivateKey(firstPEM(dir + "*_sk"))).(*ecdsa.PrivateKey)}
}

// enrol puts a certificate with a new key in an MSP folder, as fabric-ca-client does.
func (ca authority) enrol(dir, name string, life time.Duration) *x509.Certificate {
	key := must.Get(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	der := must.Get(x509.CreateCertificate(rand.Reader, &x509.Certificate{
		Subject: pkix.Name{CommonName: name, OrganizationalUnit: []string{"client"}}, NotBefore: ca.NotBefore, NotAfter: time.Now().Add(life), KeyUsage: x509.KeyUsageDigitalSignature,
	}, ca.Certificate, key.Public(), ca.key))
	writePEM(filepath.Join(dir, "keystore", rand.Text()+"_sk"), "PRIVATE KEY", must.Get(x509.MarshalPKCS8PrivateKey(key)))
	writePEM(filepath.Join(dir, "signcerts", "cert.pem"), "CERTIFICATE", der)
	return must.Get(x509.ParseCertificate(der))
}

func open(n *testnet.Net, path string) *fabric.Connection {
	connection := must.Get(fabric.Open(path))
	n.Cleanup(func() { _ = connection.Close() })
	return connection
}

func TestCertificatesExpireAreRenewedAndRevoked(t *testing.T) {
	n, dir := testnet.Real(t), t.TempDir()
	ca, name, ctx := insurersCA(n), rand.Text(), t.Context()
	profile := changed(n, testnet.Insurer, func(p *fabric.Profile) { p.MSPDir = dir })
	ca.enrol(dir, name, -time.Second)
	n.Fails(3, "expired at", n.Command(testnet.Insurer, "", "--profile", profile, "pool", "ls"))

	ca.enrol(dir, name, 20*24*time.Hour)
	daemon, owner := open(n, profile), crypto.NewSeed()
	provider := daemon.Provider(crypto.NewSeed())
	must.Do(provider.Register(ctx))
	n.Fails(0, "expires on", doctor(n, testnet.Insurer, "--profile", profile))
	renewed := ca.enrol(dir, name, 365*24*time.Hour)
	n.Fails(0, "run: maskledger register", doctor(n, testnet.Insurer, "--profile", profile))
	id := n.Put(n.Client(testnet.Hospital).Owner(owner), "archive")
	time.Sleep(2 * time.Second) // it looks at its folder that often
	must.Do(provider.Request(ctx, id, "with the new certificate"))
	if !bytes.Equal(testnet.Decode[wire.Registration](n.Query("GetProvider", provider.Name())).By.Certificate, renewed.Raw) {
		t.Fatal("the running client has not registered again")
	}

	roots := t.TempDir()
	writePEM(roots+"/cacerts/ca.pem", "CERTIFICATE", ca.Raw)
	trusting := changed(n, testnet.Hospital, func(p *fabric.Profile) { p.Organisations["InsurerMSP"] = roots })
	grant := func() error {
		return testnet.Second(open(n, trusting).Owner(owner).Grant(ctx, provider.Name(), []ledger.ID{id}, client.GrantOptions{}))
	}
	must.Do(grant())
	list := &x509.RevocationList{Number: big.NewInt(1), NextUpdate: time.Now(), RevokedCertificateEntries: []x509.RevocationListEntry{{SerialNumber: renewed.SerialNumber, RevocationTime: time.Now()}}}
	writePEM(roots+"/crls/crl.pem", "X509 CRL", must.Get(x509.CreateRevocationList(rand.Reader, list, ca.Certificate, ca.key)))
	if err := grant(); err == nil || !strings.Contains(err.Error(), "has revoked the certificate") {
		t.Errorf("a grant to a revoked provider: %v", err)
	}

	// The folder's own name for its peers' OU holds, so a certificate with OU=peer is then no peer's.
	call := testnet.Call("Checkpoint", nil)
	call.Endorser = "InsurerMSP"
	checkpoint := must.Get(n.Config(testnet.Insurer).Ledger.Endorse(ctx, call))
	for unit, valid := range map[string]bool{"peer": true, "node": false} {
		must.Do(os.WriteFile(roots+"/config.yaml", []byte("NodeOUs:\n  PeerOUIdentifier:\n    OrganizationalUnitIdentifier: "+unit), 0o600))
		trust := must.Get((&fabric.Profile{Chaincode: "maskledger", Organisations: map[string]string{"InsurerMSP": roots}}).Trust())
		if _, _, err := checkpoint.Verify(trust); (err == nil) != valid {
			t.Errorf("peers are %q: %v", unit, err)
		}
	}
}

func TestAnMSPsOwnNameForItsAdmins(t *testing.T) {
	n := testnet.Real(t)
	restart := func(units string) {
		n.Script("stop", "chaincode")
		start := n.ScriptCommand("start", "chaincode")
		start.Env = append(start.Env, "CHAINCODE_ADMIN_OUS="+units)
		n.Run(start)
	}
	defer restart("")
	restart("OtherMSP=x, InsurerMSP=client")
	n.Refused(n.Client("insurer-admin").Admin().AddKeeper(t.Context(), "spare"), ledger.ErrForbidden)
	must.Do(n.Client(testnet.Insurer).Admin().AddKeeper(t.Context(), "spare"))
	must.Do(n.Client(testnet.Insurer).Admin().RemoveKeeper(t.Context(), "spare"))
}

func TestSigningWithAnHSM(t *testing.T) {
	library := os.Getenv("MASKLEDGER_SOFTHSM")
	if library == "" {
		t.Skip("set MASKLEDGER_SOFTHSM to libsofthsm2.so, as .ci/run does")
	}
	n, dir := testnet.Real(t), t.TempDir()
	must.Do(os.WriteFile(dir+"/softhsm2.conf", []byte("directories.tokendir = "+t.TempDir()), 0o600))
	t.Setenv("SOFTHSM2_CONF", dir+"/softhsm2.conf")
	t.Setenv("MASKLEDGER_HSM_PIN", "1234")
	point := must.Get(insurersCA(n).enrol(dir, rand.Text(), time.Hour).PublicKey.(*ecdsa.PublicKey).Bytes())
	n.Run(exec.Command("softhsm2-util", "--init-token", "--free", "--label", "ledger", "--pin", "1234", "--so-pin", "5678"))
	n.Run(exec.Command("softhsm2-util", "--import", must.Get(filepath.Glob(dir + "/keystore/*"))[0], "--token", "ledger", "--label", "key", "--pin", "1234", "--id", fmt.Sprintf("%x", sha256.Sum256(point))))
	must.Do(os.RemoveAll(dir + "/keystore"))
	profile := changed(n, testnet.Insurer, func(p *fabric.Profile) { p.MSPDir, p.HSMLibrary, p.HSMToken = dir, library, "ledger" })

	n.Run(n.Command(testnet.Insurer, "", "keygen", "-o", dir+"/key"))
	n.Fails(1, "-tags pkcs11", n.Command(testnet.Insurer, dir+"/key", "--profile", profile, "register"))
	n.Run(exec.Command("go", "build", "-C", testnet.Root(), "-tags", "pkcs11", "-o", dir+"/maskledger", "./cmd/maskledger"))
	registered := n.Run(exec.Command(dir+"/maskledger", "--profile", profile, "--key", dir+"/key", "register"))
	owner := n.Owner()
	must.Get(owner.Grant(t.Context(), registered, n.PutMany(owner, "archive", 1), client.GrantOptions{})) // which verifies the HSM's signature
}
