package consortium

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestStockSettings(t *testing.T) {
	testnet.OnlyThorough(t, "waits for blocks of two seconds")
	t.Parallel()
	n := testnet.New(t, "--stock", "--stewards")
	n.AwaitPrepared()
	var sent []string
	owner := n.Hooked(testnet.Hospital, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		sent = append(sent, call.Function)
		return send(call)
	}, nil).Owner(crypto.NewSeed())
	insurer, _ := n.Provider(testnet.Insurer)
	id := n.Put(owner, "archive")
	n.Stand(owner, insurer.Name(), time.Hour, id)
	if n.Opens(insurer, id); !slices.Equal(sent, []string{"Publish", "Consent"}) {
		t.Errorf("a put and a grant sent %v", sent)
	}
	n.Eventually("a keeper's link", func() bool { return must.Get(n.Client(testnet.Lab).Entry(t.Context(), id)).Block > 0 })
	report := n.Run(doctor(n, testnet.Hospital, "--peer-config", filepath.Join(n.Dir, "core.yaml")))
	for _, setting := range []string{"dialTimeout", "reconcileSleepInterval", "pullRetryThreshold", "deprioritizedDataReconcilerInterval", "purgedKeyAuditLogging"} {
		if !regexp.MustCompile(`warning +\S+` + setting).MatchString(report) {
			t.Errorf("doctor passes %s:\n%s", setting, report)
		}
	}
}

func TestDoctorFindsWhatOnlyAnOperatorCanFix(t *testing.T) {
	t.Parallel()
	n := testnet.Real(t)
	t.Cleanup(func() { n.Script("down"); n.Script("up") })
	tuned := doctor(n, testnet.Hospital, "--peer-config", filepath.Join(n.Dir, "core.yaml"))
	tuned.Env = append(tuned.Env, "CORE_PEER_GOSSIP_EXTERNALENDPOINT=127.0.0.1:1")
	if report := n.Run(tuned); strings.Contains(report, "warning") {
		t.Error(report)
	}
	capitals := filepath.Join(t.TempDir(), "capitals.yaml")
	must.Do(os.WriteFile(capitals, bytes.Replace(must.Get(os.ReadFile(n.Profile(testnet.Hospital))), []byte("channel: c"), []byte("channel: C"), 1), 0o600))
	n.Fails(1, `did you mean "consortium"`, n.Command(testnet.Hospital, "", "--profile", capitals, "pool", "ls"))

	// The channel's own policy counts the regulator.
	lifecycle := func(organisation string, args ...string) string {
		return n.Script(append([]string{"peer", organisation, "lifecycle", "chaincode"}, args...)...)
	}
	sequence := regexp.MustCompile(`Sequence: (\d+)`).FindStringSubmatch(lifecycle("insurer", "querycommitted", "-C", "consortium", "-n", "maskledger"))[1]
	definition := []string{"-C", "consortium", "-n", "maskledger", "--version", "default", "--sequence", fmt.Sprint(must.Get(strconv.Atoi(sequence)) + 1),
		"-o", regexp.MustCompile(`orderer +running +(\S+)`).FindStringSubmatch(n.Script("status"))[1],
		"--collections-config", n.Dir + "/package/collections_config.json", "--tls", "--cafile", n.Dir + "/crypto/ordererOrganizations/example.com/orderers/orderer.example.com/tls/ca.crt"}
	commit := append([]string{"commit"}, definition...)
	for i, peer := range must.Get(fabric.LoadProfile(n.Profile(testnet.Hospital))).Peers {
		id := strings.TrimSpace(string(must.Get(os.ReadFile(n.Dir + []string{"/package/id", "/package/hospital-b/id", "/package/insurer/id"}[i]))))
		lifecycle([]string{"hospital-a", "hospital-b", "insurer"}[i], append([]string{"approveformyorg", "--package-id", id}, definition...)...)
		commit = append(commit, "--peerAddresses", peer.Address, "--tlsRootCertFiles", peer.TLSCA)
	}
	lifecycle("insurer", commit...)
	n.Fails(0, "counts all its 4 organisations, and only the 3", doctor(n, testnet.Hospital))
	n.Script("upgrade")

	n.Script("stop", "chaincode")
	list := n.Command(testnet.Hospital, "", "pool", "ls")
	said := bufio.NewReader(must.Get(list.StderrPipe()))
	must.Do(list.Start())
	if line := must.Get(said.ReadString('\n')); !strings.Contains(line, "waiting for the chaincode's server") {
		t.Error(line)
	}
	_, _ = list.Process.Kill(), list.Wait()

	// With no external endpoint, peers of different organisations do not find each other.
	n.Script("down")
	for _, node := range []string{"chaincode", "hospital-a", "hospital-b", "insurer"} {
		start := n.ScriptCommand("start", node)
		start.Env = append(start.Env, "CORE_PEER_GOSSIP_EXTERNALENDPOINT=")
		n.Run(start)
	}
	n.Fails(5, "anchor peers", doctor(n, testnet.Hospital))
}
