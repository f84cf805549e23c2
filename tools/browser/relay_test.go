package browser

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/target"
	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"
)

const (
	reportName = "Biopsy report.txt"
	report     = "<script>alert(4)</script> The margins of the sample are clear.\n"
	passphrase = "seven green teapots"
)

func newPool(t testing.TB, shards string) string {
	pool := "t-" + strings.ToLower(rand.Text()[:8])
	run(t, command("hospital-a-admin", "pool", "create", pool, "--shards", shards, "--period", "0"))
	return pool
}

func (p *person) hasPasskeys() {
	p.do(webauthn.Enable(), chromedp.ActionFunc(func(ctx context.Context) error {
		options := map[string]any{"protocol": "ctap2", "transport": "internal", "hasResidentKey": true, "hasUserVerification": true, "isUserVerified": true, "hasPrf": true}
		return cdp.Execute(ctx, webauthn.CommandAddVirtualAuthenticator, map[string]any{"options": options}, nil)
	}))
}

func (p *person) restores(link, sheet string) {
	p.do(chromedp.Navigate(link))
	p.press("I have a recovery sheet")
	p.chooses(sheet)
	p.press("Find my records")
}

func (p *person) locksWithPassphrase() {
	p.types("Passphrase, of", passphrase)
	p.types("The passphrase again", passphrase+"\r")
}

func TestAPatientWithOnlyAPhone(t *testing.T) {
	chromium(t)
	home, pool := t.TempDir(), newPool(t, "16")
	relay := startRelay(t, pool)
	link, insurerKey := relay.invite(), filepath.Join(home, "insurer.key")
	insurer := func(args ...string) *exec.Cmd {
		return command("insurer", append([]string{"--key", insurerKey}, args...)...)
	}
	run(t, command("insurer", "keygen", "-o", insurerKey))
	run(t, insurer("register", "--replace"))
	startStewards(t, "hospital-a", "insurer")
	t.Cleanup(func() { dismissStewards(t, "hospital-a", "insurer") })

	first := openBrowser(t, t.TempDir(), phone)
	sheet := enrol(first, relay, link, home)
	first.chooses(write(t, filepath.Join(home, reportName), []byte(report)))
	var id string
	first.focus("a", reportName)
	first.eval(&id, "document.activeElement.dataset.key")
	run(t, insurer("request", id, "--purpose", "Claim 4711"))
	first.press("Requests")
	first.press("Approve…")
	first.types("For 30 days", " ")
	first.review("phone-approve", true)
	first.press("Approve")
	first.sees("They must ask for the key each time")
	first.close()

	run(t, command("hospital-b-keeper", "rotate", "--pool", pool))
	if got := run(t, insurer("get", id, "-o", "-")); got != strings.TrimSpace(report) {
		t.Fatalf("the insurer got %q", got)
	}

	storage := t.TempDir()
	second := openBrowser(t, storage, phone)
	second.restores(link, sheet)
	second.locksWithPassphrase()
	second.focus("a", reportName)
	second.close()
	second = openBrowser(t, storage, phone)
	second.do(chromedp.Navigate(relay.url))
	second.types("Passphrase", "not that one\r")
	second.sees("does not open your key")
	second.review("phone-unlock", true)
	second.press("I cannot unlock it")
	second.sees("Remove the key from this browser?")
	second.review("phone-remove", true)
	second.press("Cancel")
	second.eval(nil, `document.forms[0].reset()`)
	second.types("Passphrase", passphrase+"\r")
	second.press(reportName)
	second.sees("asked for the key, to read it")
	second.review("phone-record", true)
	second.views("phone-text", viewer)
	second.press("Stop sharing")
	second.sees("Stop sharing this record?")
	second.review("phone-stop", true)
	second.press("Stop sharing")
	second.sees("last got the key on")
	if refused := insurer("get", id, "-o", "-"); refused.Run() == nil || refused.ProcessState.ExitCode() != 3 {
		t.Fatal("the insurer is not refused: ", refused.ProcessState)
	}

	own := withTheCommand(t, link, sheet, id)
	lies(second, relay, home, own)
	second.sees("You stopped sharing")
	second.press("Erase…")
	second.types("I understand", " ")
	second.press("Erase for good")
	second.sees("Your receipt")
	manyRecords(second, home, pool, own, insurer)
	sendsAsALab(second, home)
	requireNoSecrets(t, relay, sheet, id)

	run(t, command("hospital-a", "relay", "withdraw", "--invitations", relay.folder, strings.Fields(run(t, command("hospital-a", "relay", "ls", "--invitations", relay.folder)))[5]))
	second.outage.Store(true)
	second.sees("Your invitation has ended")
}

// enrol goes from an invitation to a passkey and a saved sheet, and comes back once.
func enrol(p *person, relay *tap, link, home string) (sheet string) {
	p.hasPasskeys()
	p.do(chromedp.Navigate(relay.url))
	p.sees("You need an invitation")
	p.review("phone-uninvited", true)
	p.eval(nil, "location.href = %s", link)
	p.press("I have a recovery sheet")
	p.review("phone-welcome", true)
	p.press("Make my key")
	p.sees("Lock your key")
	p.review("phone-lock", true)
	p.press("Use a passkey")
	p.types("I have put the sheet", " ")
	p.press("Go to my records")
	p.sees("Save or print the sheet first")
	p.review("phone-sheet", true)
	p.press("Save the sheet")
	name, content := p.downloaded()
	p.press("Go to my records")
	p.sees("No records yet")
	var kept string
	if p.eval(&kept, "JSON.stringify([localStorage, sessionStorage, document.cookie])"); strings.Contains(kept, "MASKLEDGER-KEY") || !strings.Contains(kept, "passkey") {
		p.t.Fatal("the browser keeps ", kept)
	}
	p.do(chromedp.Reload())
	p.press("Unlock with my passkey")
	p.sees("No records yet")
	p.review("phone-empty", true)
	return write(p.t, filepath.Join(home, name), content)
}

const viewer = "/static/viewer.html"

// views requires that the record is shown by a process of its own.
func (p *person) views(name, by string) {
	p.press("View")
	for deadline := time.Now().Add(p.patience); ; time.Sleep(50 * time.Millisecond) {
		targets, err := chromedp.Targets(p.ctx)
		if check(p.t, err); slices.ContainsFunc(targets, func(i *target.Info) bool { return i.Type == "iframe" && strings.Contains(i.URL, by) }) {
			break
		} else if time.Now().After(deadline) {
			p.t.Fatal("no frame shows ", name)
		}
	}
	if os.Getenv("MASKLEDGER_SCREENSHOTS") != "" {
		time.Sleep(3 * time.Second) // for it to be drawn
	}
	p.review(name, true)
	p.press("Close")
}

// withTheCommand reads a record with the sheet as its key file, and no Fabric identity.
func withTheCommand(t *testing.T, link, sheet, id string) func(args ...string) *exec.Cmd {
	profile, program := filepath.Join(t.TempDir(), "relayed.yaml"), filepath.Join(network, "bin/maskledger")
	content, err := os.ReadFile(filepath.Join(network, "profiles/hospital-a.yaml"))
	check(t, err)
	channel := regexp.MustCompile(`channel: (\S+)`).FindStringSubmatch(string(content))[1]
	args := []string{"profile", "--relay", link, "--channel", channel, "-o", profile}
	for _, root := range regexp.MustCompile(`(?m)^  (\w+MSP): '(.+)'`).FindAllStringSubmatch(string(content), -1) {
		args = append(args, "--root", root[1]+"="+root[2])
	}
	run(t, exec.Command(program, args...))
	own := func(args ...string) *exec.Cmd {
		return exec.Command(program, append([]string{"--profile", profile, "--key", sheet}, args...)...)
	}
	printed, err := os.ReadFile(sheet)
	check(t, err)
	fingerprint := regexp.MustCompile(`Fingerprint: (\S+)`).FindSubmatch(printed)[1]
	if got, doctor := run(t, own("get", id, "-o", "-")), run(t, own("doctor")); got != strings.TrimSpace(report) || !strings.Contains(doctor, "fingerprint is "+string(fingerprint)) {
		t.Fatalf("the command got %q, and says %s", got, doctor)
	}
	return own
}

// testdata/vault.json was written by the first release with a relay, and must never change.
func TestAStoredVaultOpens(t *testing.T) {
	p := openBrowser(t, t.TempDir(), phone)
	p.do(chromedp.Navigate(startRelay(t, "archive").url))
	vault, err := os.ReadFile("testdata/vault.json")
	check(t, err)
	var key string
	if p.eval(&key, `import("/static/vault.js").then(({unwrap}) => unwrap(%s, %s))`, json.RawMessage(vault), passphrase); key != "a key" {
		t.Fatal(key)
	}
}
