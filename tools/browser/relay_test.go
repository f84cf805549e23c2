package browser

import (
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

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

func TestAPatientWithOnlyAPhone(t *testing.T) {
	chromium(t)
	home, pool := t.TempDir(), newPool(t, "16")
	relay := startRelay(t, pool)
	link, insurerKey := relay.invite(), newProvider(t, "insurer")
	insurer := func(args ...string) *exec.Cmd {
		return command("insurer", append([]string{"--key", insurerKey}, args...)...)
	}
	withStewards(t)

	first := openBrowser(t, t.TempDir(), phone)
	first.hasPasskeys()
	first.opens(link)
	sheet := first.enrols("Patient", withAPasskey)
	first.chooses(write(t, filepath.Join(home, reportName), []byte(report)))
	var id string
	first.focus("a", reportName)
	first.eval(&id, "document.activeElement.dataset.key")
	run(t, insurer("request", id, "--purpose", "Claim 4711"))
	first.press("Requests")
	first.press("Approve…")
	first.sees("For 30 days")
	first.review("phone-approve", true)
	first.press("Share")
	first.sees("They must ask for the key each time")
	first.close()

	run(t, command("hospital-b-keeper", "rotate", "--pool", pool))
	if got := run(t, insurer("get", id, "-o", "-")); got != strings.TrimSpace(report) {
		t.Fatalf("the insurer got %q", got)
	}

	storage := t.TempDir()
	second := openBrowser(t, storage, phone)
	second.restores(link, sheet)
	second.focus("a", reportName)
	second.close()
	second = openBrowser(t, storage, phone)
	second.do(chromedp.Navigate(relay.url))
	second.types("Passphrase", "not that one\r")
	second.sees("does not open this key")
	second.review("phone-unlock", true)
	second.press("I cannot unlock it")
	second.sees("Remove the key of Restored from this browser?")
	second.review("phone-remove", true)
	second.press("Cancel")
	second.eval(nil, `document.forms[0].reset()`)
	second.types("Passphrase", passphrase+"\r")
	second.press(reportName)
	second.sees("asked for the key, to read it")
	second.review("phone-record", true)
	second.sees("The margins of the sample")
	second.press("Stop sharing")
	second.sees("Stop sharing this record?")
	second.review("phone-stop", true)
	second.press("Stop sharing")
	second.sees("last asked for a key on")
	requireRefused(t, insurer("get", id, "-o", "-"))

	own := withTheCommand(t, link, sheet, id)
	lies(second, relay, home, own)
	second.sees("You stopped sharing")
	second.press("Erase…")
	second.types("I understand", " ")
	second.press("Erase for good")
	second.sees("Your receipt")
	manyRecords(second, relay, home, pool, own, insurer)
	sendsAsALab(second, home)
	requireNoSecrets(t, relay, sheet, id)

	run(t, command("hospital-a", "relay", "withdraw", "--invitations", relay.folder, strings.Fields(run(t, command("hospital-a", "relay", "ls", "--invitations", relay.folder)))[5]))
	second.outage.Store(true)
	second.sees("Your invitation has ended")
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
