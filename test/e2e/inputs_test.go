package e2e

import (
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestAStudyComesBackTheSame(t *testing.T) {
	c, files := newCast(testnet.Real(t)), testnet.Repeat(12, 300)
	c.Stewards()
	for i := range files {
		must.Do(os.MkdirAll(filepath.Join(c.home, fmt.Sprint("study/SE", i%3)), 0o700))
		c.file(fmt.Sprint("study/SE", i%3, "/IM", i/3), 1000+i)
	}
	name := c.run(c.insurer, "register", "--replace")
	c.run(c.patient, "put", "--pool", "archive", "study")
	c.run(c.patient, "put", "--pool", "archive", "--bundle", "study")
	c.run(c.patient, "grant", "study", "study.tar", "--to", name)
	for _, reader := range []string{c.patient, c.insurer} {
		for _, args := range [][]string{{"study"}, {"study.tar", "--unpack"}} {
			into := t.TempDir()
			c.run(reader, append([]string{"get", "-o", into}, args...)...)
			c.Run(exec.Command("diff", "-r", filepath.Join(c.home, "study"), filepath.Join(into, "study")))
		}
	}
}

func TestProfilesAsOperatorsKeepThem(t *testing.T) {
	c := newCast(testnet.Real(t))
	own := must.Get(fabric.LoadProfile(c.Profile(c.patient)))
	read := func(pattern string) []byte {
		return must.Get(os.ReadFile(must.Get(filepath.Glob(filepath.Join(own.MSPDir, pattern)))[0]))
	}
	write := func(name, format string, args ...any) {
		must.Do(os.MkdirAll(filepath.Dir(filepath.Join(c.home, name)), 0o700))
		must.Do(os.WriteFile(filepath.Join(c.home, name), fmt.Appendf(nil, format, args...), 0o600))
	}
	must.Do(os.CopyFS(filepath.Join(c.home, "from-ca"), os.DirFS(own.MSPDir)))
	write("from-ca/intermediatecerts/ca-7054.pem", "")
	write("user.id", `{"credentials":{"certificate":%q,"privateKey":%q},"mspId":"HospitalAMSP","type":"X.509","version":1}`, read("signcerts/*"), read("keystore/*"))
	write("console.json", `{"name":"user","cert":%q,"private_key":%q}`, base64.StdEncoding.EncodeToString(read("signcerts/*")), base64.StdEncoding.EncodeToString(read("keystore/*")))
	write("go-sdk.yaml", "client: {organization: a}\norganizations: {A: {mspid: HospitalAMSP, peers: [Peer0]}}\nchannels: {_default: {}, consortium: {}}\n"+
		"peers:\n  _default: {tlsCACerts: {path: '${TLS_DIR}/ca.crt'}}\n  peer0: {url: '%s'}\n", own.Peers[0].Address)
	write("caliper.yaml", "channels: [{channelName: consortium}]\norganizations: [{mspid: HospitalAMSP, connectionProfile: {path: go-sdk.yaml}}]\n")
	write("list.yaml", "peers: [grpcs://127.0.0.1:1]\n")
	profile := func(connection, identity string) *exec.Cmd {
		return c.command(c.patient, "profile", "-f", "-o", "made.yaml", "--connection", connection, "--msp-dir", identity, "--root", "HospitalAMSP=from-ca")
	}
	c.Fails(1, "${TLS_DIR}, which is not set", profile("go-sdk.yaml", "from-ca"))
	c.Fails(1, "each a mapping by name", profile("list.yaml", "from-ca"))
	t.Setenv("TLS_DIR", filepath.Dir(own.Peers[0].TLSCA))
	for identity, connection := range map[string]string{"from-ca": "go-sdk.yaml", "user.id": "caliper.yaml", "console.json": "go-sdk.yaml"} {
		c.Run(profile(connection, identity))
		c.run(c.patient, "--profile", "made.yaml", "pool", "ls")
	}
}
