package browser

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

type message struct {
	To   []string
	Text string
}

// A postbox is aiosmtpd, with the messages that it has taken.
type postbox struct {
	t        *testing.T
	messages chan message
}

// mailThrough restarts a relay with a mail server. It returns nil if MASKLEDGER_PYTHON names no Python that has one.
func mailThrough(t *testing.T, relay *tap) *postbox {
	python := os.Getenv("MASKLEDGER_PYTHON")
	if python == "" {
		return nil
	}
	keys := filepath.Join(network, "crypto/peerOrganizations/hospital-a.example.com/peers/peer0.hospital-a.example.com/tls")
	sink := exec.Command(python, "mail_sink.py", keys+"/server.crt", keys+"/server.key", "relay", "the right password")
	stdout, _ := sink.StdoutPipe()
	check(t, sink.Start())
	t.Cleanup(func() { _, _ = sink.Process.Kill(), sink.Wait() })
	lines, box := bufio.NewScanner(stdout), &postbox{t, make(chan message, 100)}
	if !lines.Scan() {
		t.Fatal("aiosmtpd did not start")
	}
	t.Setenv("MASKLEDGER_SMTP_PASSWORD", "the right password")
	relay.run("standard", "--smtp", lines.Text(), "--smtp-from", "records@example.org", "--smtp-user", "relay", "--smtp-ca", keys+"/ca.crt", "--url", relay.url)
	go func() {
		for lines.Scan() {
			var m message
			_ = json.Unmarshal(lines.Bytes(), &m) // an empty message fails its test
			box.messages <- m
		}
	}()
	return box
}

func (b *postbox) next(subject string) string {
	b.t.Helper()
	select {
	case m := <-b.messages:
		if !slices.Equal(m.To, []string{"ada@example.org"}) || !strings.Contains(m.Text, "Subject: "+subject) {
			b.t.Fatalf("%+v", m)
		}
		return m.Text
	case <-time.After(time.Minute):
		b.t.Fatal("no mail came")
		return ""
	}
}

func (p *person) givesAnAddress(box *postbox) {
	p.sees("until you give an address")
	p.press("Give a mail address")
	p.types("Mail address", "ada@example.org\r")
	code := regexp.MustCompile(`(?m)^[A-Z2-7]{8}\b`).FindString(box.next("Your code"))
	p.press("Type the code")
	wasOut := p.outage.Swap(true) // the relay refuses
	p.types("The code from the mail", "WRONG\r")
	p.sees("that is not the code from the latest mail")
	p.review("phone-wrong-code", true)
	p.outage.Store(wasOut)
	p.types("The code from the mail", strings.Repeat("\b", len("WRONG"))+code+"\r")
	p.sees("This site writes to ada@example.org")
}
