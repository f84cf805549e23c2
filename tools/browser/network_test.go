// Package browser drives the built command's page in headless Chromium, and one story in Firefox and WebKit, on a running test network.
package browser

import (
	"bufio"
	"cmp"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

var network = os.Getenv("MASKLEDGER_TEST_NETWORK")

func chromium(t testing.TB) string {
	if network == "" {
		t.Skip("there is no test network: run ./test-network.sh test")
	}
	for _, name := range []string{os.Getenv("MASKLEDGER_BROWSER"), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("no browser: install Chromium, or set MASKLEDGER_BROWSER")
	return ""
}

// otherBuild, while it is set, runs in place of the network's own.
var otherBuild string

func command(profile string, args ...string) *exec.Cmd {
	c := exec.Command(cmp.Or(otherBuild, filepath.Join(network, "bin/maskledger")), append([]string{"--profile", filepath.Join(network, "profiles", profile+".yaml")}, args...)...)
	c.Env = append(os.Environ(), "XDG_CACHE_HOME="+filepath.Join(network, "cache"))
	return c
}

func script(args ...string) *exec.Cmd {
	c := exec.Command("../../test-network.sh", args...)
	c.Env = append(os.Environ(), "MASKLEDGER_NETWORK_DIR="+network)
	return c
}

func run(t testing.TB, command *exec.Cmd) string {
	t.Helper()
	var complaints strings.Builder
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", command.Args, err, output, &complaints)
	}
	return strings.TrimSpace(string(output))
}

// daemon runs a command until the test ends, and returns the link that it prints.
func daemon(t testing.TB, command *exec.Cmd, log io.Writer) string {
	stdout, _ := command.StdoutPipe()
	command.Stderr = log
	check(t, command.Start())
	t.Cleanup(func() { _, _ = command.Process.Signal(os.Interrupt), command.Wait() })
	url, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatalf("%v printed no link: %v", command.Args, log)
	}
	return strings.TrimSpace(url)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t testing.TB, path string, content []byte) string {
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

// newProvider registers a new key, and returns its file.
func newProvider(t testing.TB, profile string) (key string) {
	key = filepath.Join(t.TempDir(), profile+".key")
	run(t, command(profile, "keygen", "-o", key))
	run(t, command(profile, "--key", key, "register", "--replace"))
	return key
}

func requireRefused(t testing.TB, command *exec.Cmd) {
	t.Helper()
	if command.Run() == nil || command.ProcessState.ExitCode() != 3 {
		t.Fatalf("%v is not refused: %v", command.Args, command.ProcessState)
	}
}

// withStewards has two until the test ends.
func withStewards(t testing.TB) {
	startStewards(t, "hospital-a", "insurer")
	t.Cleanup(func() { dismissStewards(t, "hospital-a", "insurer") })
}

func startStewards(t testing.TB, organisations ...string) {
	for _, organisation := range organisations {
		run(t, script("start", organisation+"-keeper"))
	}
}

func dismissStewards(t testing.TB, organisations ...string) {
	for _, organisation := range organisations {
		run(t, script("stop", organisation+"-keeper"))
		for _, change := range []string{"remove", "add"} {
			run(t, command(organisation+"-admin", "keeper", change, "User2@"+organisation+".example.com"))
		}
	}
}

func onlyThorough(t *testing.T, why string) {
	if os.Getenv("MASKLEDGER_THOROUGH") == "" {
		t.Skipf("this %s, so it needs MASKLEDGER_THOROUGH", why)
	}
}
