package e2e

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// keyless is a command of someone who has a profile and no key.
func (c *cast) keyless(profile string, args ...string) *exec.Cmd {
	command := c.Command(profile, "", args...)
	command.Dir, command.Env = c.home, append(command.Env, "HOME="+c.TempDir())
	return command
}

func (c *cast) requireSaved(path, original string) {
	c.Helper()
	if !bytes.Equal(must.Get(os.ReadFile(filepath.Join(c.home, path))), must.Get(os.ReadFile(original))) {
		c.Fatalf("%s has other bytes than %s", path, original)
	}
}

// killedAfter is false if the command ended by itself. Its failure is then the test's.
func killedAfter(t *testing.T, life time.Duration, command *exec.Cmd) bool {
	var said strings.Builder
	command.Stderr = &said
	must.Do(command.Start())
	defer time.AfterFunc(life, func() { _ = command.Process.Kill() }).Stop()
	err := command.Wait()
	isKilled := err != nil && strings.Contains(err.Error(), "killed")
	if err != nil && !isKilled {
		t.Errorf("%v\n%s", err, &said)
	}
	return isKilled
}

func (c *cast) ticket(args ...string) client.IssuedTicket {
	return testnet.Decode[client.IssuedTicket]([]byte(c.run(c.patient, append([]string{"ticket", "create", "--json"}, args...)...)))
}

func (c *cast) said(profile string, args ...string) string {
	return string(must.Get(c.command(profile, args...).CombinedOutput()))
}

func TestALinkAndACardWithTheCommand(t *testing.T) {
	c := newCast(testnet.Real(t))
	c.Stewards()
	c.connect(testnet.Lab, "4711")
	link := c.ticket("--kind", "lab", "--until", "30d", "--name", "Daughter")
	result := c.lab("result")
	id := c.run(testnet.Lab, "deposit", "--patient", "4711", result)
	c.Run(c.keyless(c.insurer, "ticket", "open", link.Secret, "-o", "daughter"))
	c.requireSaved("daughter/result.hl7", result)
	if listed := c.run(c.patient, "ticket", "ls"); !strings.Contains(listed, "used 1 time") || !strings.Contains(listed, "Daughter") {
		t.Fatal(listed)
	}
	c.run(c.patient, "ticket", "end", link.ID.Short())
	c.Fails(3, "has ended this ticket", c.keyless(c.insurer, "ticket", "open", link.Secret, "-o", "never"))

	card := c.ticket(id, "--until", "365d", "--emergency")
	open := func(more ...string) *exec.Cmd {
		command := c.keyless(c.insurer, append([]string{"ticket", "open", "-", "-o", "chart"}, more...)...)
		command.Stdin = strings.NewReader("\ufeff" + strings.ToLower(card.Secret) + "\r\n")
		return command
	}
	c.Fails(3, "emergency", open("--reason", "Curious"))
	c.OnCall(c.insurer)
	c.Fails(2, "--reason", open())
	c.Run(open("--reason", "Unconscious\x1b[2J"))
	c.requireSaved("chart/result.hl7", result)
	if said := c.said(c.patient, "ls"); !strings.Contains(said, "Unconscious") || strings.Contains(said, "\x1b[2J") {
		t.Fatalf("%q", said)
	}
}

func TestARecoveryAndARekeyWithTheCommand(t *testing.T) {
	c := newCast(testnet.Real(t))
	c.Stewards()
	c.connect(testnet.Lab, "4711")
	result := c.lab("result")
	old := c.run(testnet.Lab, "deposit", "--patient", "4711", result)
	ticket := c.ticket("--recovery", "--wait", "20s")
	open := func(more ...string) *exec.Cmd {
		return c.keyless(c.insurer, append([]string{"ticket", "open", ticket.Secret, "-o", "found"}, more...)...)
	}
	c.Fails(3, "must wait until", open())
	if said := c.said(c.patient, "ls"); !strings.Contains(said, "asked for your key") {
		t.Fatal(said)
	}
	c.run(c.patient, "ticket", "refuse", ticket.ID.Short())
	c.Fails(3, "refused", open())
	c.Fails(3, "must wait until", open("--ask-again"))
	c.Eventually("the wait's end", func() bool { time.Sleep(2 * time.Second); return open().Run() == nil })

	// The recovered key is replaced, by a command that is killed ever later.
	kills := 0
	for life := 150 * time.Millisecond; ; life, kills = life*4/3, kills+1 {
		rekey := c.keyless(c.patient, "--key", "found/recovered.key", "rekey", "--to", "new.key", "--yes")
		if !killedAfter(t, life, rekey) {
			break
		}
	}
	moved := testnet.Decode[listing]([]byte(c.Run(c.keyless(c.patient, "--key", "new.key", "ls", "--json")))).Records
	if kills == 0 || len(moved) != 1 || moved[0].Origin.Name() != c.Client(testnet.Lab).Identity().Name() || moved[0].About.Kind != "lab" {
		t.Fatalf("after %d kills: %+v", kills, moved)
	}
	c.Run(c.keyless(c.patient, "--key", "new.key", "get", moved[0].ID.String(), "-o", "moved"))
	c.requireSaved("moved", result)
	c.Fails(3, "erased", c.command(c.patient, "get", old))
	c.Fails(3, "has ended this ticket", open())
}
