package cli

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

const (
	patient = testnet.Hospital
	insurer = testnet.Insurer
)

type shell struct {
	*testnet.Net
	stdin, stderr, cache string
	change               func(*client.Config) // if set, it stands between the command and its parts
}

func newShell(t *testing.T) *shell {
	t.Chdir(t.TempDir())
	t.Setenv("MASKLEDGER_PROFILE", "")
	return &shell{Net: testnet.InProcess(t), cache: t.TempDir()}
}

// run runs a command as a profile, with that profile's own key, and requires an exit code.
func (s *shell) run(code int, profile string, args ...string) string {
	s.Helper()
	var stdout, stderr bytes.Buffer
	a := newApp(strings.NewReader(s.stdin), &stdout, &stderr)
	config := s.Config(profile)
	config.Cache = client.CacheIn(s.cache)
	if s.change != nil {
		s.change(&config)
	}
	a.client = client.New(config)
	key, _, _ := strings.Cut(profile, ":")
	if _, err := os.Stat(key + ".key"); err != nil {
		newApp(nil, &stderr, &stderr).execute(s.Context(), []string{"keygen", "-o", key + ".key"})
	}
	if got := a.execute(s.Context(), append([]string{"--key", key + ".key"}, args...)); got != code {
		s.Fatalf("%q exits %d, want %d\n%s%s", args, got, code, &stdout, &stderr)
	}
	s.stderr = stderr.String()
	return strings.TrimSuffix(stdout.String(), "\n")
}

func (s *shell) has(output, want string) {
	s.Helper()
	if !strings.Contains(output, want) {
		s.Fatalf("%q is not in:\n%s", want, output)
	}
}

func TestStoryAndExitCodes(t *testing.T) {
	s := newShell(t)
	s.stdin = "HbA1c 5.9%"
	id, name := s.run(0, patient, "put", "--name", "result.txt", "-"), s.run(0, insurer, "register")
	prefix := strings.ToUpper(id[:7])
	s.run(exitNoAccess, insurer, "get", prefix)
	s.has(s.stderr, "maskledger request "+id[:12])
	s.run(0, insurer, "request", prefix, "--purpose", "Claim 4711")
	s.has(s.run(0, patient, "requests"), "Claim 4711")
	s.run(0, patient, "deny", id)
	s.has(s.run(0, insurer, "ls"), "denied")
	s.run(0, patient, "grant", id, "--to", "insurermsp", "--until", "30d")
	s.has(s.stderr, "lapses")
	s.has(s.run(0, insurer, "get", id), s.stdin)
	s.run(exitNoAccess, insurer, "rotate")
	s.run(0, testnet.KeeperA, "rotate")
	s.run(exitNoAccess, insurer, "get", id)
	s.run(0, patient, "agent", "--once")
	s.has(s.run(0, insurer, "show", id), "result.txt")
	s.has(s.run(exitUnavailable, patient, "revoke", id, "--to", name, "--now"), "once pool \"standard\" moves to epoch 3, when a keeper next rotates it. That does not stop a member")
	s.run(0, testnet.KeeperB, "rotate", "--prepare")
	s.has(s.run(0, patient, "revoke", id, "--to", name, "--now"), "has moved to epoch 3. That does not stop a member")
	s.has(s.run(0, patient, "history", id, "--format", "fhir"), `"resourceType": "Consent"`)

	for _, args := range [][]string{{"ls"}, {"show", id}, {"history", id}, {"requests"}, {"providers"}, {"pool", "ls"}, {"pool", "epochs", "standard"}, {"keeper", "ls"},
		{"audit"}, {"audit", id}, {"checkpoint"}, {"address"}, {"link"}, {"sweep"}, {"blobs", "prune"}, {"version"}, {"get", id, "-o", "copy"}} {
		if output := s.run(0, patient, append(args, "--json")...); !json.Valid([]byte(output)) || strings.Contains(output, "null") {
			t.Errorf("%v: %s", args, output)
		}
	}
	for _, args := range [][]string{{"nonsense"}, {"pool", "nonsense"}, {"get"}, {"get", "xyz"}, {"ls", "--nonsense"}, {"grant", id}, {"grant", "--to", name},
		{"grant", id, "--to", name, "--until", "03/04/2027"}, {"erase", id}, {"request", id}, {"verify", "copy"}, {"serve", "--listen", "0.0.0.0:0"}, {"pool", "create", "Bad Name"}} {
		s.run(exitUsage, patient, args...)
	}
	s.run(exitFailure, patient, "get", strings.Repeat("0", 64))
	s.Overwrite(must.Get(s.Client(patient).Entry(t.Context(), must.Get(s.Client(patient).Resolve(t.Context(), id)))).Record, []byte("0123456789"))
	s.run(exitIntegrity, patient, "get", id)
	s.has(s.run(exitIntegrity, patient, "audit"), "FAULT blob-damaged, block 1, record "+id)
	s.has(s.run(0, patient, "erase", id, "--yes"), "transaction")
	s.run(exitNoAccess, patient, "get", id)
	s.run(0, patient, "audit")
}

func TestGetNeverOverwritesOrFollowsAStoredPath(t *testing.T) {
	s := newShell(t)
	s.stdin = "new"
	must.Do(os.MkdirAll("a/b", 0o700))
	must.Do(os.WriteFile("mine", []byte("old"), 0o600))
	id := s.run(0, patient, "put", "--name", "../../mine", "-")
	s.run(exitFailure, patient, "get", id, "-o", "mine")
	s.run(0, patient, "get", id, "-o", "a/b")
	s.run(exitFailure, patient, "get", id, "-o", "a/b")
	s.has(string(must.Get(os.ReadFile("mine")))+string(must.Get(os.ReadFile("a/b/mine"))), "oldnew")
	s.run(0, patient, "get", id, "-o", "mine", "--force")
	s.has(string(must.Get(os.ReadFile("mine"))), "new")
}

func TestPutOfAFolderReportsEachFile(t *testing.T) {
	s := newShell(t)
	must.Do(os.MkdirAll("scans/2026", 0o700))
	must.Do(os.WriteFile("scans/a", []byte("a"), 0o600))
	must.Do(os.WriteFile("scans/2026/b", nil, 0o600))
	must.Do(os.Symlink("../"+patient+".key", "scans/link"))
	first := s.run(exitFailure, patient, "put", "scans", "missing")
	s.has(s.stderr, "2 of 4 files were not stored")
	s.has(s.stderr, "scans/link: it is a link")
	must.Do(os.Remove("scans/link"))
	if again := s.run(0, patient, "put", "scans/"); again != first || strings.Count(first, "\n") != 1 {
		t.Fatalf("%s\nthen\n%s", first, again)
	}
	s.has(s.run(0, patient, "ls"), "scans/2026/b")
}

func TestOtherPeoplesTextCannotDriveTheTerminal(t *testing.T) {
	const nasty = "\x1b[2J\r\n\u009b\u202e\a"
	s, evil := newShell(t), insurer+":eve"+nasty
	must.Do(os.WriteFile("file", []byte("x"), 0o600))
	id := s.run(0, evil, "deposit", s.run(0, patient, "address"), "file", "--name", nasty, "--type", nasty)
	all := s.run(0, evil, "register") + s.run(0, evil, "request", id, "--purpose", nasty)
	for _, args := range [][]string{{"requests"}, {"ls"}, {"show", id}, {"providers"}, {"grant", id, "--to", "InsurerMSP"}, {"history", id},
		{"history", id, "--format", "fhir"}, {"get", id, "-o", ".", "-f"}, {"revoke", id, "--to", "InsurerMSP"}} {
		all += s.run(0, patient, args...) + s.stderr + s.run(0, patient, append(args, "--json")...) + s.stderr
	}
	s.run(exitFailure, patient, "deny", id, "--to", "InsurerMSP")
	if all += s.stderr; strings.ContainsFunc(all, func(r rune) bool { return r != '\n' && text.Unsafe(r) }) {
		t.Fatalf("%q", all)
	}
	s.has(all, `InsurerMSP/eve\x1b[2J\r\n\u009b\u202e\a`)
}
