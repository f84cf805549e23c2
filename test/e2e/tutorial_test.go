package e2e

import (
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestTheTutorial(t *testing.T) {
	n := testnet.Real(t)
	n.Stewards() // in place of its first command
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(must.Get(os.ReadFile("../../docs/tutorial.md"))), -1)
	if blocks[0][1] != "./test-network.sh up --stewards\n" {
		t.Fatal(blocks[0][1])
	}
	script := ""
	for _, block := range blocks[1:] {
		script += block[1]
	}
	shell := exec.Command("bash", "-euc", script)
	shell.Dir, shell.Env = testnet.Root(), append(os.Environ(), "MASKLEDGER_NETWORK_DIR="+n.Dir, "TMPDIR="+t.TempDir())
	said := n.Run(shell)
	for _, want := range []string{`Claim 4711`, `claim +InsurerMSP/`, `refused, with exit code 3`, `erased`} {
		if !regexp.MustCompile(`(?i)` + want).MatchString(said) {
			t.Errorf("no %q in:\n%s", want, said)
		}
	}
}
