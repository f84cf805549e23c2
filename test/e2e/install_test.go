package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func in(dir string, env []string, name string, args ...string) *exec.Cmd {
	command := exec.Command(name, args...)
	command.Dir, command.Env = dir, append(os.Environ(), env...)
	return command
}

// clone has what is committed, and nothing else.
func clone(n *testnet.Net) string {
	if _, err := os.Stat(filepath.Join(testnet.Root(), ".git")); err != nil {
		n.Skip("this is not a git checkout")
	}
	testnet.OnlyThorough(n.TB, "builds everything afresh")
	dir := filepath.Join(n.TempDir(), "maskledger")
	n.Run(exec.Command("git", "clone", "--quiet", "file://"+testnet.Root(), dir))
	return dir
}

func TestInstalledAndReleasedBinaries(t *testing.T) {
	c := newCast(testnet.Real(t))
	source, platform := clone(c.Net), runtime.GOOS+"_"+runtime.GOARCH
	c.Run(in(source, []string{"GOBIN=" + c.home}, "go", "install", "./cmd/maskledger"))
	c.Run(in(source, nil, "scripts/release.sh", "v1.2.3", runtime.GOOS+"/"+runtime.GOARCH))
	c.Run(in(c.home, nil, "tar", "-xzf", filepath.Join(source, "dist", "maskledger_v1.2.3_"+platform+".tar.gz")))
	must.Do(os.RemoveAll(source))
	for _, binary := range []string{"maskledger", "maskledger_v1.2.3_" + platform + "/maskledger"} {
		c.binary = filepath.Join(c.home, binary)
		c.mainJob(c.file(strings.ReplaceAll(binary, "/", "-")+".record", 1000))
	}
	if version := c.run(c.patient, "version"); !strings.Contains(version, "v1.2.3") {
		t.Fatal(version)
	}
}

// It is always compiled, and run when there is a network.
func TestTheREADMEsExample(t *testing.T) {
	n, dir := testnet.At(t, ""), t.TempDir()
	_, example, _ := strings.Cut(string(must.Get(os.ReadFile(filepath.Join(testnet.Root(), "README.md")))), "```go\n")
	example, _, _ = strings.Cut(example, "```")
	must.Do(os.WriteFile(filepath.Join(dir, "main.go"), []byte(example), 0o600))
	must.Do(os.WriteFile(filepath.Join(dir, "go.sum"), must.Get(os.ReadFile(filepath.Join(testnet.Root(), "go.sum"))), 0o600))
	const module = "github.com/maskledger/maskledger"
	n.Run(in(dir, nil, "go", "mod", "init", "example"))
	n.Run(in(dir, nil, "go", "mod", "edit", "-require", module+"@v0.0.0", "-replace", module+"="+testnet.Root()))
	n.Run(in(dir, nil, "go", "build", "-mod=mod", "-o", "example", "."))

	t.Run("fabric", func(t *testing.T) {
		c := newCast(testnet.Real(t))
		c.run(c.insurer, "register", "--replace")
		command := c.command(c.patient)
		command.Path = filepath.Join(dir, "example")
		if id := c.Run(command); c.run(c.insurer, "get", id) != "HbA1c 5.9%" {
			t.Fatal("the insurer cannot read what the example granted")
		}
	})
}

// This is what fabric-samples' deployCC does, with an external builder in place of Docker.
func TestAPeerLaunchesTheStockGoPackage(t *testing.T) {
	n := testnet.Real(t)
	source, archive := clone(n), filepath.Join(t.TempDir(), "maskledger.tar.gz")
	n.Run(in(filepath.Join(source, "chaincode"), nil, "go", "mod", "vendor"))
	n.Script("peer", "insurer", "lifecycle", "chaincode", "package", archive, "--path", filepath.Join(source, "chaincode"), "--lang", "golang", "--label", "maskledger_1.0")
	must.Do(os.RemoveAll(source))

	t.Setenv("MASKLEDGER_MEMBERS", "org1:Org1MSP org2:Org2MSP")
	t.Setenv("MASKLEDGER_GO_PACKAGE", archive)
	c := newCast(testnet.New(t))
	c.patient, c.insurer, c.keeper = "org1", "org2", "org2-keeper"
	c.mainJob(c.file("record", 5000))
}
