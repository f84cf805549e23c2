package testnet

import (
	"os"
	"os/exec"
	"path/filepath"
)

// release is the commit that every later one stays compatible with.
const release = "75c5a70"

// Released builds that commit's command, once for a network, and returns its path.
func (n *Net) Released() string {
	binary := filepath.Join(n.Dir, "bin", "maskledger-"+release)
	if _, err := os.Stat(binary); err == nil {
		return binary
	}
	source := n.TempDir()
	if exec.Command("git", "-C", Root(), "archive", "-o", filepath.Join(source, "source.tar"), release).Run() != nil {
		n.Skip("this checkout lacks the history back to " + release)
	}
	n.Run(exec.Command("tar", "-C", source, "-xf", filepath.Join(source, "source.tar")))
	n.Run(exec.Command("go", "build", "-C", source, "-o", binary, "./cmd/maskledger"))
	return binary
}
