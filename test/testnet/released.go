package testnet

import (
	"os"
	"os/exec"
	"path/filepath"
)

// The commits that every later one stays compatible with.
const (
	FirstRelease = "75c5a70" // format 1
	LastRelease  = "5698e20" // with standing grants, teams, invitations and the browser's vault
)

// Released builds a release's command, once for a network, and returns its path.
func (n *Net) Released(release string) string {
	OnlyThorough(n.TB, "builds an earlier release")
	binary := filepath.Join(n.Dir, "bin", "maskledger-"+release)
	if _, err := os.Stat(binary); err == nil {
		return binary
	}
	source := n.TempDir()
	if exec.Command("git", "-C", Root(), "archive", "-o", filepath.Join(source, "source.tar"), release).Run() != nil {
		n.Skip("this checkout lacks the history back to " + release)
	}
	n.Run(exec.Command("tar", "-C", source, "-xf", filepath.Join(source, "source.tar")))
	n.Run(exec.Command("go", "build", "-C", source, "-trimpath", "-o", binary, "./cmd/maskledger"))
	return binary
}
