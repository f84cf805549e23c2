package e2e

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestUpgradeAndRestore(t *testing.T) {
	c := newCast(testnet.Real(t))
	t.Cleanup(func() { c.Script("up") })
	pool, owner := c.Pool(8, ledger.Schedule{}), c.Owner()
	ids := c.PutMany(owner, pool, 5)
	c.Script("upgrade")
	if report := c.run(c.patient, "doctor"); !strings.Contains(report, "sequence") || strings.Contains(report, "sequence 1\n") {
		t.Fatal(report)
	}
	c.Opens(owner, ids...)

	// As docs/operations.md says: stop, then copy the nodes' folders and the blobs.
	backup := filepath.Join(c.home, "backup.tar")
	c.Script("down")
	c.Run(exec.Command("tar", "-C", c.Dir, "-cf", backup, "data", "blobs"))
	c.Script("up")
	c.Rotate(pool)
	must.Get(owner.Erase(t.Context(), ids[0]))
	c.Script("down")
	must.Do(os.RemoveAll(filepath.Join(c.Dir, "data")))
	must.Do(os.RemoveAll(filepath.Join(c.Dir, "blobs")))
	c.Run(exec.Command("tar", "-C", c.Dir, "-xf", backup))
	c.Script("up")
	c.Opens(owner, ids...) // the erased one too, as the docs warn
	c.Rotate(pool)
	c.Opens(owner, ids...)
	c.AuditPasses()
}

func TestProfilesAndMutualTLS(t *testing.T) {
	c := newCast(testnet.Real(t))
	user := filepath.Join(c.Dir, "crypto/peerOrganizations/hospital-a.example.com/users/User1@hospital-a.example.com")
	address := strings.Fields(strings.SplitAfter(c.Script("status"), "hospital-a")[1])[1]
	fromEnvironment := c.command(c.patient, "profile", "--channel", "consortium", "-o", "env.yaml", "--tls-client-cert", user+"/tls/client.crt", "--tls-client-key", user+"/tls/client.key")
	fromEnvironment.Env = append(fromEnvironment.Env, "CORE_PEER_LOCALMSPID=HospitalAMSP", "CORE_PEER_MSPCONFIGPATH="+user+"/msp", "CORE_PEER_ADDRESS="+address, "CORE_PEER_TLS_ROOTCERT_FILE="+user+"/tls/ca.crt")
	c.Run(fromEnvironment)
	connection := fmt.Sprintf("organizations: {A: {mspid: HospitalAMSP, peers: [p]}}\npeers:\n  p:\n    url: grpcs://%s\n    tlsCACerts: {pem: %q}\n    grpcOptions: {ssl-target-name-override: peer0.hospital-a.example.com}\n",
		address, must.Get(os.ReadFile(user+"/tls/ca.crt")))
	must.Do(os.WriteFile(filepath.Join(c.home, "connection.yaml"), []byte(connection), 0o600))
	from := func(args ...string) {
		c.run(c.patient, append([]string{"profile", "--connection", "connection.yaml", "--msp-dir", user + "/msp", "--channel", "consortium", "-f", "-o", "made.yaml"}, args...)...)
	}
	doctor := func() *exec.Cmd { return c.command(c.patient, "--profile", "made.yaml", "doctor") }
	from("--server-name", "someone.else")
	c.Fails(5, "server_name", doctor())
	c.run(c.patient, "put", c.file("record", 100))
	elsewhere := c.TempDir()
	from("--blobs", elsewhere)
	c.Fails(5, "folder is empty", doctor())
	c.Fails(5, "mount it", c.command(c.patient, "--profile", "made.yaml", "put", c.file("unmounted", 100)))
	must.Do(os.Mkdir(filepath.Join(elsewhere, "00"), 0o700))
	c.Fails(0, "lacks the blobs", doctor())
	from("--chaincode", "nothing")
	c.Fails(5, "the channel works", doctor())
	from("--channel", "nothing")
	c.Fails(5, "has joined channel", doctor())
	from()
	if report := c.Run(doctor()); !strings.Contains(report, "HospitalBMSP, InsurerMSP cannot be verified") || !strings.Contains(report, "within 30s") {
		t.Fatal(report)
	}

	t.Cleanup(func() { c.Script("down"); c.Script("up") })
	c.Script("stop", "hospital-a")
	c.Script("stop", "orderer") // so that "start" does not wait for a commit
	start := c.ScriptCommand("start", "hospital-a")
	start.Env = append(start.Env, "CORE_PEER_TLS_CLIENTAUTHREQUIRED=true")
	c.Run(start)
	c.Eventually("mutual TLS", func() bool { return c.command(c.patient, "--profile", "env.yaml", "pool", "ls").Run() == nil })
	c.Fails(5, "mutual TLS", doctor())
}

func TestTheScriptNamesABusyPortAndSparesOthersFiles(t *testing.T) {
	testnet.Real(t)
	c := newCast(testnet.At(t, t.TempDir()))
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	port := listener.Addr().(*net.TCPAddr).Port
	t.Setenv("MASKLEDGER_BASE_PORT", fmt.Sprint(port))
	c.Fails(1, fmt.Sprintf("port %d is busy", port), c.ScriptCommand("up"))

	bystander := exec.Command("sleep", "60")
	must.Do(bystander.Start())
	must.Do(os.WriteFile(filepath.Join(c.Dir, "pids", "orderer"), fmt.Append(nil, bystander.Process.Pid), 0o600))
	c.Script("down")
	must.Do(bystander.Process.Kill())
	if err := bystander.Wait(); !strings.Contains(err.Error(), "killed") {
		t.Fatalf("down stopped a process that is not the network's: %v", err)
	}
	c.Dir = c.home
	c.file("precious", 1)
	c.Fails(1, "so it stays", c.ScriptCommand("wipe"))
}
