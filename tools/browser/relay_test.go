package browser

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"image"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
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
	second.eval(nil, `document.forms[0].reset()`)
	second.types("Passphrase", passphrase+"\r")
	second.press(reportName)
	second.sees("asked for the key, to read it")
	second.review("phone-record", true)
	second.views("phone-text")
	second.press("Stop sharing")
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
	manyRecords(second, home, pool, own)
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

func (p *person) views(name string) {
	p.press("View")
	p.until(`(({src, contentDocument}) => !!src && (!contentDocument || contentDocument.contentType === "application/pdf"))(document.querySelector("dialog iframe") ?? {})`)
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

func manyRecords(p *person, home, pool string, own func(...string) *exec.Cmd) {
	t := p.t
	var picture bytes.Buffer
	check(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 200, 120))))
	for i := range 25 {
		write(t, filepath.Join(home, "labs/2026", string(rune('a'+i))+".txt"), []byte{byte('a' + i)})
	}
	write(t, filepath.Join(home, "labs/scan.png"), picture.Bytes())
	write(t, filepath.Join(home, "labs/letter.pdf"), []byte(pdf))
	run(t, own("put", "--pool", pool, filepath.Join(home, "labs")))
	p.press("My records")
	p.sees("Folder · 27 records")
	p.press("labs/")
	p.press("scan.png")
	p.views("phone-picture")
	p.press("My records")
	p.press("letter.pdf")
	p.views("phone-pdf")
	p.press("My records")
	p.press("2026/")
	p.types("Order", "By name")
	p.press("Next")
	p.sees("Page 2 of 2")
	p.types("Select y.txt", " ")
	p.types("Select x.txt", " ")
	p.review("phone-records", true)
	p.press("Share…")
	p.types("Share with", "InsurerMSP/User1")
	p.press("Approve")
	p.sees("Shared 2 records")
	p.press("Download them")
	_, archive := p.downloaded()
	untar := exec.Command("tar", "-xO", "labs/2026/x.txt", "labs/2026/y.txt")
	if untar.Stdin = bytes.NewReader(archive); run(t, untar) != "xy" {
		t.Fatal("the archive has other contents")
	}
	p.press("Clear")
	p.types("Search", "SCAN")
	p.until(`document.querySelectorAll("main li").length === 1`)

	study := filepath.Join(home, "Schädel")
	write(t, filepath.Join(study, "SE1", strings.Repeat("long", 40)), []byte("one"))
	write(t, filepath.Join(study, "SE2/IM1"), nil)
	p.do(chromedp.SetUploadFiles("[webkitdirectory]", []string{study}, chromedp.ByQuery))
	p.until(`import("/static/store.js").then(({living}) => living().some((record) => record.name === "Schädel.tar"))`)
	back := t.TempDir()
	run(t, own("get", "Schädel.tar", "--unpack", "-o", back))
	run(t, exec.Command("diff", "-r", study, filepath.Join(back, "Schädel")))
}

const pdf = "%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n" +
	"3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 200 100]/Contents 4 0 R>>endobj\n4 0 obj<</Length 17>>stream\n20 20 160 60 re f\nendstream endobj\ntrailer<</Root 1 0 R>>\n"

func sendsAsALab(p *person, home string) {
	p.press("Receive")
	p.press("Make an address")
	p.sees("MASKLEDGER-ADDRESS-1")
	var address string
	p.eval(&address, `document.querySelector("main code").textContent`)
	p.press("Send a file to a patient")
	p.focus("label", "The patient's address")
	p.eval(nil, "document.activeElement.value = %s", "Dear lab, please use "+address+"\nThank you")
	p.chooses(write(p.t, filepath.Join(home, "scan from the lab.dcm"), []byte("slices")))
	p.press("Send it")
	p.sees("It arrived")
	p.review("phone-send", true)
	p.press("Dismiss")
	p.press("My records")
	p.sees("sender not verified")
}

// requireNoSecrets looks through every encoding that a call uses, however deep.
func requireNoSecrets(t *testing.T, relay *tap, sheet, id string) {
	printed, err := os.ReadFile(sheet)
	check(t, err)
	key := regexp.MustCompile(`MASKLEDGER-KEY-1(\w+)`).FindSubmatch(printed)[1]
	seed, err := base32.StdEncoding.WithPadding(base32.NoPadding).DecodeString(string(key))
	check(t, err)
	seen := unwrap([]byte(relay.traffic.String() + relay.log.String()))
	if rawID, _ := hex.DecodeString(id); !bytes.Contains(seen, rawID) || !bytes.Contains(seen, []byte(`"note"`)) {
		t.Fatal("the search does not reach into the calls")
	}
	for _, secret := range []string{string(key), string(seed[:32]), passphrase, "Biopsy", "margins of the sample", "Claim 4711", "letter.pdf", "Schädel", "scan from the lab"} {
		if bytes.Contains(seen, []byte(secret)) {
			t.Errorf("the relay saw %q", secret)
		}
	}
	if strings.Contains(relay.log.String(), id[:8]) {
		t.Error("the relay logged a record's ID")
	}
}

var encoded = regexp.MustCompile(`[A-Za-z0-9+/]{16,}`)

func unwrap(data []byte) []byte {
	all := bytes.Clone(data)
	for _, word := range encoded.FindAll(data, -1) {
		inner, err := hex.AppendDecode(nil, word)
		if err != nil {
			inner, _ = base64.RawStdEncoding.AppendDecode(nil, word)
		}
		all = append(all, unwrap(inner)...)
	}
	return all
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
