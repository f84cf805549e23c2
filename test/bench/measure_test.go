package bench

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

func seconds(work func()) float64 {
	start := time.Now()
	work()
	return time.Since(start).Seconds()
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// measure returns a command's output, time and peak memory. The peak comes from
// /proc, because a child's rusage starts at its parent's.
func measure(command *exec.Cmd) (output string, elapsed, megabytes float64) {
	var stdout, stderr strings.Builder
	command.Stdout, command.Stderr = &stdout, &stderr
	done := make(chan error)
	elapsed = seconds(func() {
		must.Do(command.Start())
		go func() { done <- command.Wait() }()
		for {
			select {
			case err := <-done:
				if err != nil {
					panic(fmt.Sprint(command.Args, err, stdout.String(), stderr.String()))
				}
				return
			case <-time.After(10 * time.Millisecond):
				megabytes = max(megabytes, peakOf(command))
			}
		}
	})
	return strings.TrimSpace(stdout.String()), elapsed, megabytes
}

func newKey(n *testnet.Net) string {
	key := filepath.Join(n.TempDir(), "key")
	n.Run(n.Command(testnet.Hospital, "", "keygen", "-o", key))
	return key
}

// with has another build run a command, unless that is "".
func with(binary string, command *exec.Cmd) *exec.Cmd {
	command.Path = cmp.Or(binary, command.Path)
	return command
}

// peakOf returns a running command's most memory so far, in megabytes.
func peakOf(command *exec.Cmd) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", command.Process.Pid))
	var kibibytes float64
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	_, _ = fmt.Sscan(peak, &kibibytes)
	return kibibytes * 1024 / 1e6
}
