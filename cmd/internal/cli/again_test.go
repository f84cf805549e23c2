package cli

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/blobstore"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// Commands that are killed or refused, and run again.

// killed runs a command in a process that dies at a step: before a transaction is sent if the step is even, and
// otherwise once it has committed. It returns what was printed by then, and whether the command got so far.
func (s *shell) killed(step int, profile string, args ...string) (stdout, stderr string, died bool) {
	var out, said bytes.Buffer
	a, config := newApp(strings.NewReader(""), &out, &said), s.Config(profile)
	config.Cache = client.CacheIn(s.cache)
	ended := make(chan bool)
	reach := func() {
		if step--; step < 0 {
			ended <- true
			select {} // not even its deferred calls run
		}
	}
	config.Ledger = testnet.Hooks(config.Ledger, func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
		reach()
		defer reach()
		return send(call)
	}, nil)
	a.client = client.New(config)
	go func() {
		a.execute(s.Context(), append([]string{"--key", profile + ".key"}, args...))
		ended <- false
	}()
	died = <-ended
	return out.String(), said.String(), died
}

func (s *shell) claims(record string) int {
	return strings.Count(s.run(0, patient, "history", record, "--json"), `"claim"`)
}

// share gives the insurer standing grants of a new folder.
func (s *shell) share(files map[string]string) {
	s.Stewards()
	writeFiles(files)
	s.run(0, patient, "put", "study")
	s.run(0, patient, "grant", "study", "--to", s.run(0, insurer, "register"), "--until", "1h")
}

func TestAKilledErasureLosesNoReceiptAndLeavesNoBlob(t *testing.T) {
	for step, died := 0, true; died; step++ {
		s := newShell(t)
		s.share(map[string]string{"study/a": "one", "study/b": "two"})
		s.run(0, insurer, "get", "study", "-o", "theirs")
		var stdout, stderr string
		stdout, stderr, died = s.killed(step, patient, "erase", "study", "--yes", "--json")
		if erased := 2 - len(testnet.Decode[listing]([]byte(s.run(0, patient, "ls", "--json"))).Records); strings.Count(stderr, "whose key was claimed") < erased {
			t.Fatalf("step %d: %d histories are gone, and it said:\n%s", step, erased, stderr)
		}
		if died {
			stdout = s.run(0, patient, "erase", "study", "--yes", "--json")
		}
		receipts := testnet.Decode[[]client.Receipt]([]byte(stdout))
		if len(receipts) != 2 || len(receipts[0].Claims) != 1 || len(receipts[1].Claims) != 1 || s.BlobCount() > 0 {
			t.Fatalf("step %d: %d blobs are left, after %s", step, s.BlobCount(), stdout)
		}
		s.run(exitUsage, patient, "erase", "study", "--yes") // the names are forgotten
	}
}

func TestAKilledDepositStoresNothingTwice(t *testing.T) {
	for step, died := 0, true; died; step++ {
		s := newShell(t)
		writeFiles(map[string]string{"study/a": "one", "study/b": "two", "list": s.run(0, patient, "address", "--count", "3")})
		var first string
		first, _, died = s.killed(step, testnet.Lab, "deposit", "list", "study")
		if stored := strings.Count(s.run(0, patient, "ls"), "study/"); strings.Count(first, "\n") < stored-1 {
			t.Fatalf("step %d: %d are stored, and it printed %q", step, stored, first)
		}
		all := first
		if died {
			all = s.run(0, testnet.Lab, "deposit", "list", "study") + "\n"
		}
		if listed := s.run(0, patient, "ls"); !strings.HasPrefix(all, first) || strings.Count(all, "\n") != 2 || strings.Count(listed, "study/") != 2 {
			t.Fatalf("step %d: %q and then %q left\n%s", step, first, all, listed)
		}
	}
}

func TestAFalseRefusalStoresNoDepositTwice(t *testing.T) {
	for _, code := range []ledger.Code{ledger.ErrExists, ledger.ErrUnavailable} {
		s := newShell(t)
		writeFiles(map[string]string{"result": "one", "list": s.run(0, patient, "address", "--count", "2")})
		var held client.Call
		s.change = func(config *client.Config) {
			config.Ledger = testnet.Hooks(config.Ledger, testnet.On("Publish", func(call client.Call, send func(client.Call) ([]byte, error)) ([]byte, error) {
				if held.Function == "" {
					held = call
					return nil, code.Errorf("a lie")
				}
				_, _ = send(held)
				return send(call)
			}), nil)
		}
		if code == ledger.ErrUnavailable {
			s.run(exitUnavailable, testnet.Lab, "deposit", "list", "result")
		}
		id := s.run(0, testnet.Lab, "deposit", "list", "result")
		if listed := s.run(0, patient, "ls"); strings.Count(listed, "result") != 1 || !strings.Contains(listed, id) {
			t.Errorf("after %q:\n%s", code, listed)
		}
	}
}

func TestAGetThatCannotWriteClaimsNothing(t *testing.T) {
	s := newShell(t)
	s.share(map[string]string{"study/a": "one", "existing": "old", "blocked/study": ""})
	for _, args := range [][]string{{"a", "-o", "existing"}, {"a", "-o", "no/folder"}, {"a", "-o", insurer + ".key", "-f"}, {"--all", "-o", "blocked"}, {"--all", "-o", "existing"}} {
		s.run(exitFailure, insurer, append([]string{"get"}, args...)...)
	}
	for range 2 {
		s.run(0, insurer, "get", "--all", "-o", "theirs")
	}
	writeFiles(map[string]string{"theirs/study/a": "ONE"})
	s.run(exitFailure, insurer, "get", "--all", "-o", "theirs")
	if claims := s.claims("a"); claims != 1 {
		t.Errorf("the history has %d claims", claims)
	}

	// On another machine, only reading the record tells whether a file of its size is right.
	s.cache = t.TempDir()
	s.run(exitFailure, insurer, "get", "--all", "-o", "theirs")
	s.cache = t.TempDir()
	s.run(0, insurer, "get", "--all", "-o", ".")
	s.has(s.stderr, "Kept study/a")
}

func TestUnpackingAgainClearsAndKeeps(t *testing.T) {
	s := newShell(t)
	writeFiles(map[string]string{"study/a": "one", "into/.maskledger-123/study/a": "o"})
	s.run(0, patient, "put", "--bundle", "study")
	for range 2 {
		s.run(0, patient, "get", "--all", "--unpack", "-o", "into")
	}
	if left := must.Get(os.ReadDir("into")); len(left) != 1 {
		t.Errorf("it left %v", left)
	}
	must.Do(os.Remove("into/study/a"))
	s.run(exitFailure, patient, "get", "--all", "--unpack", "-o", "into")
}

func TestAShareThatIsNotMountedIsRefused(t *testing.T) {
	s := newShell(t)
	use := func(dir string) {
		must.Do(os.MkdirAll(dir, 0o700))
		s.change = func(config *client.Config) { config.Blobs = must.Get(blobstore.Open(dir, ".")) }
	}
	writeFiles(map[string]string{"file": "one", "other": "two", "unmounted/.keep": ""})
	use("share")
	inline := s.run(0, patient, "put", "--inline", "other")
	id, address := s.run(0, patient, "put", "file"), s.run(0, patient, "address")
	use("unmounted")
	for _, args := range [][]string{{"put", "other"}, {"deposit", address, "other"}, {"erase", id, "--yes"}, {"get", id}, {"audit"}} {
		s.run(exitUnavailable, patient, args...)
		s.has(s.stderr, "mount")
	}
	s.run(0, patient, "erase", inline, "--yes")
	use("share")
	s.has(s.run(0, patient, "get", id), "one")
	s.run(0, patient, "erase", id, "--yes")
	s.run(0, patient, "put", "other") // a store that has been emptied is still one
}

func TestAnEmptyPipeIsNoRecord(t *testing.T) {
	s := newShell(t)
	s.run(exitFailure, patient, "put", "-")
	s.has(s.stderr, "the input is empty")
}

func TestNamesFromAMacAndVersionsOfOneName(t *testing.T) {
	s := newShell(t)
	long := strings.Repeat("n", 243) + ".txt"
	writeFiles(map[string]string{"private/Ro\u0308ntgen/" + long: "old"})
	old := s.run(0, patient, "put", "private")
	time.Sleep(2 * time.Millisecond) // records are dated to the millisecond
	must.Do(os.Rename("private/Ro\u0308ntgen", "private/R\u00f6ntgen"))
	s.has(s.run(0, patient, "put", "private"), old)
	writeFiles(map[string]string{"private/R\u00f6ntgen/" + long: "new"})
	latest := s.run(0, patient, "put", "private")
	s.has(s.run(0, patient, "ls", "R\u00d6NTGEN"), old)
	s.run(0, patient, "grant", "private/R\u00f6ntgen", "--to", s.run(0, insurer, "register"))
	for at, args := range [][]string{{"R\u00f6ntgen"}, {old, latest}, {latest, old}} {
		s.run(0, insurer, append([]string{"get", "-o", fmt.Sprint(at)}, args...)...)
		s.has(string(must.Get(os.ReadFile(fmt.Sprint(at, "/Ro\u0308ntgen/", long)))), "old")
		s.has(s.stderr, latest[:12]+").txt")
	}
}
