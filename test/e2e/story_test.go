package e2e

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A cast is people with keys, in a folder of their own.
type cast struct {
	*testnet.Net
	home                     string
	pool                     string // of mainJob
	binary                   string // if not the network's own
	patient, insurer, keeper string // profiles
}

func newCast(n *testnet.Net) *cast {
	return &cast{Net: n, home: n.TempDir(), pool: "quick", patient: testnet.Hospital, insurer: testnet.Insurer, keeper: testnet.KeeperB}
}

func (c *cast) command(profile string, args ...string) *exec.Cmd {
	key := filepath.Join(c.home, profile+".key")
	if _, err := os.Stat(key); err != nil {
		c.Run(c.Command(profile, "", "keygen", "-o", key))
	}
	command := c.Command(profile, key, args...)
	command.Path, command.Dir, command.Env = cmp.Or(c.binary, command.Path), c.home, append(command.Env, "HOME="+c.home)
	return command
}

func (c *cast) run(profile string, args ...string) string { return c.Run(c.command(profile, args...)) }

func (c *cast) file(name string, size int) string {
	content, path := make([]byte, size), filepath.Join(c.home, name)
	must.Get(rand.NewChaCha8([32]byte{}).Read(content))
	must.Do(os.WriteFile(path, content, 0o600))
	return path
}

func (c *cast) reads(profile, id, path string) {
	c.Helper()
	c.run(profile, "get", id, "-o", "copy", "--force")
	if !bytes.Equal(must.Get(os.ReadFile(filepath.Join(c.home, "copy"))), must.Get(os.ReadFile(path))) {
		c.Fatalf("%s got other bytes for %s", profile, path)
	}
}

// mainJob is store, grant, read, rotate, be refused, grant again, read and audit.
func (c *cast) mainJob(paths ...string) {
	name, ids := c.run(c.insurer, "register", "--replace"), strings.Fields(c.run(c.patient, append([]string{"put", "--pool", c.pool}, paths...)...))
	for round := range 2 {
		c.run(c.patient, append([]string{"grant", "--to", name}, ids...)...)
		for i, path := range paths {
			c.reads(c.insurer, ids[i], path)
		}
		if round == 0 {
			c.run(c.keeper, "rotate", "--pool", c.pool)
			for i, path := range paths {
				c.Fails(3, "moved to epoch", c.command(c.insurer, "get", ids[i], "-o", "never"))
				c.reads(c.patient, ids[i], path)
			}
		}
	}
	c.run(c.insurer, "audit")
}

// MASKLEDGER_SAMPLES may name a folder of more records to try.
func TestMainJob(t *testing.T) {
	c := newCast(testnet.Real(t))
	paths := []string{c.file("empty", 0), c.file("one byte", 1), c.file("narrow pads", testnet.Repeat(100, 4096)*48), c.file("wide pads", testnet.Repeat(1e6, 100e6)), filepath.Join(testnet.Root(), "network/demo-record.json")}
	if samples := os.Getenv("MASKLEDGER_SAMPLES"); samples != "" {
		paths = append(paths, must.Get(filepath.Glob(filepath.Join(samples, "*.*")))...)
	}
	c.pool = client.DefaultPool
	c.mainJob(paths...)
}

func TestExportVerifiesOffline(t *testing.T) {
	c := newCast(testnet.Real(t))
	c.run(testnet.Regulator, "checkpoint", "-o", "earlier.json")
	c.run(c.patient, "put", "--inline", c.file("small", 1000))
	if report := c.run(testnet.Regulator, "audit", "--export", "chain.mlx", "--work", "12"); !strings.Contains(report, "outside the private collection") {
		t.Fatal(report)
	}
	c.run(testnet.Regulator, "verify", "chain.mlx", "--extends", "earlier.json", "--min-work", "12")
	root := func(id, name string) string {
		return fmt.Sprintf("--root=%s=%s/crypto/peerOrganizations/%s.example.com/msp", id, c.Dir, name)
	}
	c.run(c.patient, "verify", "chain.mlx", root("HospitalAMSP", "hospital-a"), root("HospitalBMSP", "hospital-b"), root("InsurerMSP", "insurer"))
	c.Fails(4, "bad-checkpoint", c.command(c.patient, "verify", "chain.mlx", root("HospitalAMSP", "regulator"), root("HospitalBMSP", "regulator"), root("InsurerMSP", "regulator")))
}

func TestStockPeerQueriesAreReadable(t *testing.T) {
	c := newCast(testnet.Real(t))
	id := c.run(c.patient, "put", c.file("small", 10))
	must.Get(c.Client(c.patient).Link(t.Context(), "standard")) // put leaves that to a keeper that has just been heard from
	query := func(args string) []byte {
		return []byte(c.Script("peer", "insurer", "chaincode", "query", "-C", "consortium", "-n", "maskledger", "-c", `{"Args":[`+args+`]}`))
	}
	entry := testnet.Decode[ledger.Entry](query(`"GetRecord","` + id + `"`))
	block := testnet.Decode[ledger.Block](query(fmt.Sprintf(`"GetBlock","%d"`, entry.Block)))
	if pool := testnet.Decode[ledger.Pool](query(`"GetPool","paper"`)); block.Record.ID.String() != id || pool.Shards != 4096 {
		t.Fatalf("%+v %+v", block, pool)
	}
}

func TestS3PipesAndAFullDisk(t *testing.T) {
	c, backend := newCast(testnet.Real(t)), s3mem.New()
	must.Do(backend.CreateBucket("records"))
	s3 := httptest.NewServer(gofakes3.New(backend).Server())
	defer s3.Close()
	t.Setenv("AWS_ACCESS_KEY_ID", "test")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "test")
	profile := regexp.MustCompile(`blobs: .*`).ReplaceAll(must.Get(os.ReadFile(c.Profile(c.patient))), []byte("blobs: s3://records?endpoint="+s3.URL))
	must.Do(os.WriteFile(filepath.Join(c.home, "s3.yaml"), profile, 0o600))

	path := c.file("scan", 20e6)
	put := c.command(c.patient, "--profile", "s3.yaml", "put", "-")
	put.Stdin = bytes.NewReader(must.Get(os.ReadFile(path)))
	id := c.Run(put)
	if !bytes.Equal(must.Get(c.command(c.patient, "--profile", "s3.yaml", "get", id).Output()), must.Get(os.ReadFile(path))) {
		t.Fatal("other bytes came out of the pipe")
	}
	// A limit on the size of files fails a write part of the way, as a full disk does.
	cramped := func(args ...string) *exec.Cmd {
		command := c.command(c.patient, args...)
		command.Path, command.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -f 1000 && exec "$@"`, "sh"}, command.Args...)
		return command
	}
	c.Fails(5, "file too large", cramped("put", path))
	c.Fails(1, "file too large", cramped("--profile", "s3.yaml", "get", id, "-o", "partial"))
	c.run(c.patient, "--profile", "s3.yaml", "erase", id, "--yes")
	s3.Close()
	c.Fails(5, "blob store", c.command(c.patient, "--profile", "s3.yaml", "put", path))
	if left, _ := filepath.Glob(filepath.Join(c.home, "*partial*")); len(left) > 0 || c.run(c.patient, "ls") != "" {
		t.Fatal("a partial file or a record was left")
	}
}

func TestKeeperDaemon(t *testing.T) {
	c := newCast(testnet.Real(t))
	pool := c.Pool(8, ledger.Schedule{})
	keeper, log := c.command(c.keeper, "keeper", "--listen", "127.0.0.1:0"), must.Get(os.Create(filepath.Join(c.home, "log")))
	keeper.Stderr = log
	must.Do(keeper.Start())
	defer func() { _ = keeper.Process.Kill() }()
	serves := func(path, want string) func() bool {
		return func() bool {
			response, err := http.Get(string(regexp.MustCompile(`http://[\d.:]+`).Find(must.Get(os.ReadFile(log.Name())))) + path)
			if err != nil {
				return false
			}
			defer response.Body.Close()
			return regexp.MustCompile(want).Match(must.Get(io.ReadAll(response.Body)))
		}
	}
	c.Eventually("health", serves("/healthz", "^ok"))
	c.Script("down")
	c.Eventually("ill health", serves("/healthz", "cannot read"))
	c.Script("up")
	c.run(testnet.Admin, "pool", "tune", pool, "--period", "2s")
	c.Eventually("two rotations", serves("/metrics", `maskledger_pool_epoch\{pool="`+pool+`"\} ([3-9]|\d\d)`))
	c.run(testnet.Admin, "pool", "tune", pool, "--period", "0")
	must.Do(keeper.Process.Signal(syscall.SIGTERM))
	must.Do(keeper.Wait())
}
