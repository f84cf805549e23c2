package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestARelayServesTLSAndItsHealth(t *testing.T) {
	n, home := testnet.Real(t), t.TempDir()
	t.Setenv("MASKLEDGER_INVITATIONS", home)
	keys := filepath.Join(n.Dir, "crypto/peerOrganizations/hospital-a.example.com/peers/peer0.hospital-a.example.com/tls")
	n.Fails(1, "nowhere", n.Command(testnet.Hospital, "", "relay", "--pool", "nowhere"))
	// The address is none, so it stops right after it has looked at the pool.
	n.Fails(1, `warning: pool "paper": its pads are narrow`, n.Command(testnet.Hospital, "", "relay", "--pool", "paper", "--listen", "127.0.0.1:nothing"))
	if said, _ := n.Command(testnet.Hospital, "", "relay", "--listen", "127.0.0.1:nothing").CombinedOutput(); strings.Contains(string(said), "narrow") {
		t.Errorf("the default pool: %s", said)
	}
	relay := n.Command(testnet.Hospital, "", "--json", "relay", "--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0", "--tls-cert", keys+"/server.crt", "--tls-key", keys+"/server.key")
	stdout := must.Get(relay.StdoutPipe())
	must.Do(relay.Start())
	defer func() { must.Do(relay.Process.Signal(os.Interrupt)); must.Do(relay.Wait()) }()
	var started struct{ URL, Metrics string }
	must.Do(json.NewDecoder(stdout).Decode(&started))

	link := strings.TrimSpace(n.Run(n.Command(testnet.Hospital, "", "relay", "invite", "--url", started.URL, "--qr", home+"/code.png")))
	profile := func() *exec.Cmd {
		root := filepath.Join(n.Dir, "crypto/peerOrganizations")
		return n.Command(testnet.Hospital, "", "profile", "--relay", link, "--channel", "consortium", "--root", "HospitalAMSP="+root+"/hospital-a.example.com/msp", "--root", "InsurerMSP="+root+"/insurer.example.com/msp")
	}
	n.Fails(5, "certificate", profile())
	t.Setenv("SSL_CERT_FILE", keys+"/ca.crt")
	if made := n.Run(profile()); !strings.Contains(made, link) || strings.Contains(made, "msp_id") || !strings.HasPrefix(string(must.Get(os.ReadFile(home+"/code.png"))), "\x89PNG") {
		t.Fatal(made)
	}

	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must.Get(os.ReadFile(keys + "/ca.crt")))
	browser := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}}}
	for url, want := range map[string]string{
		started.URL: `data-host="relay"`, started.URL + "/metrics": "not found", strings.Replace(started.Metrics, "metrics", "healthz", 1): "ok",
		started.Metrics: `maskledger_relay_requests_total{route="GET /v1/welcome",status="200"} 1`,
	} {
		response, err := browser.Get(url)
		must.Do(err)
		got := string(must.Get(io.ReadAll(response.Body)))
		if must.Do(response.Body.Close()); !strings.Contains(got, want) {
			t.Errorf("%s gave %.300s", url, got)
		}
	}
}
