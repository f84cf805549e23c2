package cli

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func writeFiles(files map[string]string) {
	for name, content := range files {
		must.Do(os.MkdirAll(filepath.Dir(name), 0o700))
		must.Do(os.WriteFile(name, []byte(content), 0o600))
	}
}

func (s *shell) same(a, b string) {
	s.Helper()
	s.Run(exec.Command("diff", "-r", a, b))
}

func (s *shell) lacks(output, unwanted string) {
	s.Helper()
	if strings.Contains(output, unwanted) {
		s.Fatalf("%q is in:\n%s", unwanted, output)
	}
}

func TestNoOutputReplacesAKey(t *testing.T) {
	s := newShell(t)
	s.stdin = "five"
	address := s.run(0, patient, "address")
	id := s.run(0, testnet.Lab, "deposit", address, "--name", patient+".key", "-")
	key := string(must.Get(os.ReadFile(patient + ".key")))
	var wide []byte
	for _, b := range []byte(key) {
		wide = append(wide, b, 0)
	}
	keys := map[string]string{patient + ".key": key, "wide": string(wide), "wrapped": "# mine\r\n" + strings.ToLower(key[:30]+"\r\n"+key[30:]),
		"protected": "-----BEGIN AGE ENCRYPTED FILE-----\nYWdl\n", "priv_sk": "-----BEGIN PRIVATE KEY-----\nMIG\n"}
	writeFiles(keys)
	must.Do(os.Symlink(patient+".key", "link"))
	for _, name := range append(slices.Collect(maps.Keys(keys)), "link") {
		for _, args := range [][]string{{"get", id, "-f", "-o"}, {"get", id, "-o"}, {"checkpoint", "-f", "-o"}, {"audit", "-f", "--export"}} {
			s.run(exitFailure, patient, append(args, name)...)
			s.has(s.stderr, "is a key file")
			s.lacks(s.stderr, "--force")
		}
	}
	s.run(exitFailure, patient, "get", id, "-f", "-o", ".")
	s.run(exitFailure, patient, "get", "--all", "-f")
	for name, content := range keys {
		s.has(string(must.Get(os.ReadFile(name))), content)
	}
}

func TestAFolderGoesByItsName(t *testing.T) {
	s := newShell(t)
	writeFiles(map[string]string{"private/study/SE1/IM1": "one", "private/study/SE2/IM1": "two", "private/study/SE2/.hidden": "", "private/2026": "diary", "private/R\xe9sultats/a": "three"})
	s.run(0, patient, "put", "private")
	name := s.run(0, insurer, "register")
	s.has(s.run(0, patient, "get", "private/Résultats/a"), "three")
	s.run(exitUsage, patient, "get", "IM1")
	s.has(s.stderr, "private/study/SE1/IM1")
	s.has(s.stderr, "private/study/SE2/IM1")
	s.run(0, patient, "get", "--all", "-o", "mine")
	s.same("private/study", "mine/private/study")
	s.run(0, patient, "get", "--all", "-o", "mine")
	writeFiles(map[string]string{"mine/private/2026": "notes"})
	s.run(exitFailure, patient, "get", "--all", "-o", "mine")
	s.has(s.stderr, "1 of 5 records failed")

	diary := testnet.Decode[listing]([]byte(s.run(0, patient, "ls", "2026", "--json"))).Records[0].ID.String()
	s.run(0, insurer, "request", diary, "--purpose", "Claim 4711")
	s.run(0, patient, "grant", "private/study/", diary, "--to", name, "--label", "Policy 12", "--until", "30d")
	for range 2 { // a renewal shows no more, and no less
		listed := s.run(0, insurer, "ls", "--sort", "name")
		s.lacks(listed, "private")
		s.has(listed, "study/SE2/IM1")
		if found := testnet.Decode[listing]([]byte(s.run(0, insurer, "ls", "claim 4711", "--json"))).Access; len(found) != 1 || found[0].Name != "2026" || found[0].Label != "Policy 12" || found[0].Size != 5 {
			t.Fatalf("%+v", found)
		}
		s.run(0, testnet.KeeperA, "rotate")
		s.run(0, patient, "agent", "--once")
	}
	s.run(0, insurer, "get", "study", "-o", "theirs")
	s.same("private/study", "theirs/study")

	s.run(0, testnet.KeeperA, "rotate", "--prepare")
	if revoked := testnet.Decode[[]client.Revocation]([]byte(s.run(0, patient, "revoke", "private/study", "--to", name, "--now", "--json"))); len(revoked) != 3 || !revoked[2].Dead {
		t.Fatalf("%+v", revoked)
	}
	s.run(exitUsage, patient, "history", "private/study")
	s.run(0, patient, "erase", "private/study/SE2", "SE1/IM1", "--yes")
	s.lacks(s.run(0, patient, "ls"), "study")
}

func TestOthersNamesStayInTheFolder(t *testing.T) {
	s := newShell(t)
	writeFiles(map[string]string{"file": "x", "outside/kept": ""})
	must.Do(os.MkdirAll("a/into", 0o700))
	must.Do(os.Symlink("../../outside", "a/into/linked"))
	names := []string{"../up", "/abs", "x/../../../up", ".ssh/keys", `..\..\back`, "same", "SAME", "linked/through", "result.txt (from HospitalAMSP)", strings.Repeat("long ", 200)}
	must.Do(os.WriteFile("list", []byte(s.run(0, patient, "address", "--count", fmt.Sprint(len(names)))), 0o600))
	for _, name := range names {
		s.run(0, testnet.Lab, "deposit", "list", "file", "--name", name)
	}
	s.run(exitFailure, patient, "get", "--all", "-o", "a/into")
	s.has(s.stderr, "1 of 10 records failed")
	made := 0
	must.Do(filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if inside := strings.HasPrefix(path, "a/into/"); entry.Type().IsRegular() && inside && !strings.HasPrefix(path, "a/into/.") {
			made++
		} else if entry.Type().IsRegular() && !slices.Contains([]string{"file", "list", "outside/kept"}, path) && filepath.Ext(path) != ".key" {
			t.Errorf("it wrote %s", path)
		}
		return err
	}))
	if made != len(names)-1 {
		t.Errorf("it wrote %d files", made)
	}
	for line := range strings.Lines(s.run(0, patient, "ls")) {
		if len(line) > 200 || !regexp.MustCompile(`FROM|  HospitalBMSP/user  `).MatchString(line) {
			t.Error(line)
		}
	}
	for _, name := range []string{" ", "\u200b\t", "caf\xe9"} {
		s.run(exitFailure, patient, "put", "file", "--name", name)
	}
}

func TestBundlesAndListsOfAddresses(t *testing.T) {
	s := newShell(t)
	writeFiles(map[string]string{"study/SE1/IM1": "one", "study/SE2/IM1": strings.Repeat("2", 512), "study/R\xe9sultats/" + strings.Repeat("n", 200): "", "note": "four"})
	must.Do(os.Mkdir("study/empty", 0o700))
	id := s.run(0, patient, "put", "--bundle", "study/")
	s.has(s.run(0, patient, "put", "--bundle", "study"), id)
	s.run(0, patient, "get", "study.tar", "--unpack", "-o", "mine")
	s.same("study", "mine/study")
	s.run(exitFailure, patient, "get", id, "--unpack", "-o", "mine", "--force")
	s.run(0, patient, "get", id, "-o", ".")
	s.has(s.Run(exec.Command("tar", "-tf", "study.tar")), "study/SE2/IM1")

	addresses := strings.Fields(s.run(0, patient, "address", "--count", "3"))
	mail := "Subject: Order #12\r\n\r\nPlease use \"" + addresses[0] + "\". Thanks!\r\n> " + addresses[1][:70] + "=\r\n> " + addresses[1][70:] + "\r\n<p>" + addresses[2] + "</p>" + addresses[0]
	writeFiles(map[string]string{"mail.eml": mail, "cut.eml": mail[:len(mail)-5]})
	s.run(exitFailure, testnet.Lab, "deposit", "cut.eml", "note")
	s.has(s.stderr, "address 4 of 4")
	deposited := strings.Fields(s.run(0, testnet.Lab, "deposit", "mail.eml", "--bundle", "study", "note"))
	s.has(s.stderr, "1 of 3 addresses are left")
	s.run(exitFailure, testnet.Lab, "deposit", "mail.eml", "study")
	s.run(0, patient, "get", deposited[0], deposited[1], "--unpack", "-o", "sent")
	s.same("study", "sent/study")
	s.same("note", "sent/note")

	must.Do(os.Symlink("../note", "study/link"))
	s.run(exitFailure, patient, "put", "--bundle", "study")
	s.has(s.stderr, "study/link is a link")
}

func TestArchivesThatEscapeOrSwell(t *testing.T) {
	s := newShell(t)
	archives := map[string]string{"not a bundle": strings.Repeat("x", 2000)}
	for want, h := range map[string]tar.Header{
		`"../up" in`: {Name: "../up"}, `"/abs" in`: {Name: "/abs"}, "is a link": {Name: "l", Typeflag: tar.TypeSymlink, Linkname: ".."},
		"special file": {Name: "h", Typeflag: tar.TypeLink, Linkname: "first"}, "twice": {Name: "./first"}, "too deep": {Name: strings.Repeat("d/", 2200) + "f"},
		"than its own size": {Name: "huge", Size: 1 << 40},
	} {
		var archive bytes.Buffer
		w := tar.NewWriter(&archive)
		must.Do(errors.Join(w.WriteHeader(&tar.Header{Name: "first"}), w.WriteHeader(&h)))
		archives[want] = archive.String()
	}
	for want, archive := range archives {
		s.stdin = archive
		s.run(exitFailure, patient, "get", s.run(0, patient, "put", "-"), "--unpack", "-o", "into")
		s.has(s.stderr, want)
	}

	writeFiles(map[string]string{"study/a": strings.Repeat("a", 5000)})
	record := must.Get(s.Client(patient).Entry(t.Context(), must.Get(ledger.ParseID(s.run(0, patient, "put", "--bundle", "study"))))).Record
	changed := s.Ciphertext(record)
	changed[3000] ^= 1
	s.Overwrite(record, changed)
	s.run(exitIntegrity, patient, "get", "study.tar", "--unpack", "-o", "into")
	if left := must.Get(os.ReadDir("into")); len(left) > 0 {
		t.Errorf("it left %v", left)
	}
}

func TestPutForecastsOnlyLongWorkInANarrowPool(t *testing.T) {
	s := newShell(t)
	narrow := s.Pool(1024, ledger.Schedule{})
	for _, c := range []struct {
		pool       string
		files      int
		size       int64
		forecasted bool
	}{{narrow, 20, 50_000, true}, {narrow, 19, 1e9, false}, {narrow, 30_000, 100, false}, {s.Pool(8, ledger.Schedule{}), 300, 1e6, false}, {"none", 20, 1e6, false}} {
		var said strings.Builder
		a := newApp(nil, io.Discard, &said)
		a.forecast(t.Context(), s.Client(patient), slices.Repeat([]client.File{{Size: c.size}}, c.files), c.pool)
		if regexp.MustCompile(`(?s)20 files need 20420 pads.* about \d+ (second|minute).*--bundle needs at most 1024`).MatchString(said.String()) != c.forecasted || (said.Len() > 0) != c.forecasted {
			t.Errorf("%+v: %q", c, said.String())
		}
	}
}
