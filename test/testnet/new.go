package testnet

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os/exec"
	"strings"
	"testing"
)

// New starts another real network with these flags of "up", and stops it after the test. A flag such as NAME=VALUE is for its environment.
func New(t testing.TB, flags ...string) *Net {
	Real(t)
	n := At(t, t.TempDir())
	t.Cleanup(func() { n.Script("down") })
	up := n.ScriptCommand("up")
	up.Env = append(up.Env, fmt.Sprint("MASKLEDGER_BASE_PORT=", freeBasePort()))
	for _, flag := range flags {
		if strings.Contains(flag, "=") {
			up.Env = append(up.Env, flag)
		} else {
			up.Args = append(up.Args, flag)
		}
	}
	n.Run(up)
	return n
}

// freeBasePort looks above the ports of ./test-network.sh test, and below those that the kernel hands out.
func freeBasePort() int {
	for {
		base, free := 30000+20*rand.IntN(130), 0
		for port := base; port < base+18; port++ {
			if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil && listener.Close() == nil {
				free++
			}
		}
		if free == 18 {
			return base
		}
	}
}

// Fails requires that a command ends with this exit code, and says this.
func (n *Net) Fails(code int, says string, command *exec.Cmd) {
	n.Helper()
	output, _ := command.CombinedOutput()
	if command.ProcessState.ExitCode() != code || !strings.Contains(string(output), says) {
		n.Fatalf("%v: %v, want exit code %d and %q\n%s", command.Args, command.ProcessState, code, says, output)
	}
}
