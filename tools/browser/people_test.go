package browser

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/maskledger/maskledger/test/records"
)

func TestAFamilySharesAPhone(t *testing.T) {
	chromium(t)
	relay := startRelay(t, "standard")
	old, mothers, childs := relay.invite("--until", "10d"), relay.invite("--until", "20d"), relay.invite()
	p := openBrowser(t, t.TempDir(), phone)
	p.hasPasskeys()
	firstScreenNeedsNoWebAssembly(p, relay, mothers)
	p.enrols("Mother", withAPassphrase)
	p.adds("mother's letter.txt", []byte("private"))
	p.focus("a", "mother's letter")
	p.sees("GB of room left")
	if moved := relay.pageBytes.Load(); moved > 4_300_000 {
		t.Errorf("a first visit moved %d bytes", moved)
	}
	t.Logf("a first visit moved %d bytes", relay.pageBytes.Load())

	p.eval(nil, "location.href = %s", childs)
	p.sees("Whose invitation is this?")
	p.lacks("mother's letter")
	p.review("people", true)
	p.press("Someone else")
	p.enrols("Child", withAPasskey)
	p.sees("Records of Child")
	p.adds("child's letter.txt", []byte("hers"))
	p.focus("a", "child's letter")
	p.lacks("mother's letter")
	var kept string
	if p.eval(&kept, "JSON.stringify([localStorage, sessionStorage, document.cookie])"); strings.Contains(kept, "MASKLEDGER-KEY") || strings.Count(kept, `\"spare\"`) != 1 {
		t.Fatal("only the passkey should have a spare, and no key should be unwrapped: ", kept)
	}

	p.press("Lock")
	p.press("Mother")
	p.unlocks()
	p.focus("a", "mother's letter")
	p.press("Your key")
	p.focus("label", "Passphrase")
	p.lacks("MASKLEDGER-KEY")
	p.review("key", true)
	p.unlocks()
	p.sees("MASKLEDGER-KEY")
	linksAndTabs(p, relay, old, mothers)

	p.press("Mother")
	p.unlocks()
	p.sees("Records of Mother")
	p.eval(nil, "{ const {now} = Date; Date.now = () => now() + 11 * 60000; }")
	p.sees("Whose records?")

	p.forgets(relay.url)
	p.opens(relay.url)
	p.sees("You need an invitation")
	p.review("uninvited", true)
	p.press("Use my passkey")
	p.sees("Records of Child")
	p.focus("a", "child's letter")
	var after string
	roots := regexp.MustCompile(`(\w{4}-){7}\w{4}`).FindString(kept)
	if p.eval(&after, "JSON.stringify(localStorage)"); !strings.Contains(after, childs[strings.Index(childs, "=")+1:]) || roots == "" || !strings.Contains(after, roots) {
		t.Fatal("the passkey did not bring back the invitation and the roots: ", after)
	}
}

func firstScreenNeedsNoWebAssembly(p *person, relay *tap, link string) {
	relay.during(func(_ http.ResponseWriter, r *http.Request, over <-chan struct{}) bool {
		if strings.HasSuffix(r.URL.Path, ".wasm") {
			<-over
		}
		return false
	}, func() {
		p.opens(link)
		p.sees("Make my key")
		p.review("welcome-phone", true)
	})
}

// linksAndTabs starts with Mother unlocked, and ends with everyone locked.
func linksAndTabs(p *person, relay *tap, old, current string) {
	p.outage.Store(true)
	tab := p.newTab()
	defer tab.close()
	tab.opens(current[:len(current)-5])
	tab.sees("This link is not whole")
	tab.opens(old)
	tab.press("A new one for Mother")
	tab.unlocks()
	tab.sees("This may be an old link")
	tab.review("old-link", true)
	tab.press("Keep the one that I have")
	tab.sees("Records of Mother")

	for _, line := range strings.Split(run(p.t, command("hospital-a", "relay", "ls", "--invitations", relay.folder)), "\n")[1:3] {
		run(p.t, command("hospital-a", "relay", "withdraw", "--invitations", relay.folder, strings.Fields(line)[0]))
	}
	p.sees("Your invitation has ended")
	tab.opens(relay.invite())
	tab.press("A new one for Mother")
	tab.unlocks()
	tab.sees("Records of Mother")
	p.lacks("Your invitation has ended")
	tab.press("Lock")
	p.lacks("MASKLEDGER-KEY")
	p.sees("Whose records?")
}

func (p *person) printsSheet() string {
	var pdf []byte
	p.do(chromedp.ActionFunc(func(ctx context.Context) (err error) {
		pdf, _, err = page.PrintToPDF().Do(ctx)
		return err
	}))
	return write(p.t, filepath.Join(p.t.TempDir(), "sheet.pdf"), pdf)
}

func TestTheRecoverySheet(t *testing.T) {
	chromium(t)
	relay := startRelay(t, "standard")
	link, p := relay.invite(), openBrowser(t, t.TempDir(), phone)
	p.opens(link)
	p.eval(nil, `import("/static/line/relayed.js").then(({RelayedLine: {prototype}}) => {
		const {send} = prototype;
		prototype.send = async function (message, work) {
			if (message.path === "/api/qr") globalThis.code = JSON.parse(await message.body.text()).text;
			return send.call(this, message, work);
		};
	})`)
	line := p.makesKey("Patient", withAPassphrase)
	var code string
	if p.eval(&code, "code"); !strings.HasPrefix(code, link) || strings.Contains(code, strings.ReplaceAll(line, " ", "")[:8]) {
		t.Fatal("the sheet's code must be a link without the whole key: ", code)
	}
	p.review("sheet", true)
	sheet, printed := p.savesSheet(), p.printsSheet()
	p.unlocksAfterAReload()
	p.sees(line)
	p.press("I have the sheet")
	p.lacks(line)
	p.press("Go to my records")
	p.sees("That is not this key's sheet")
	p.review("proof", true)
	p.chooses(sheet)
	p.press("Go to my records")
	p.adds("letter.txt", []byte("words"))
	p.focus("a", "letter.txt")

	p.forgets(relay.url)
	other := filepath.Join(t.TempDir(), "other.key")
	run(t, command("hospital-a", "keygen", "-o", other))
	p.offersSheet(link, other)
	p.sees("No records for this sheet")
	p.review("wrong-sheet", true)

	content, err := os.ReadFile(sheet)
	check(t, err)
	at := bytes.Index(content, []byte("Fingerprint: ")) + len("Fingerprint: ")
	content[at] = map[bool]byte{true: '2', false: '1'}[content[at] == '1']
	for _, form := range []string{printed, write(t, sheet, content)} {
		p.forgets(relay.url)
		p.restores(link, form)
		p.focus("a", "letter.txt")
	}

	p.forgets(relay.url)
	p.opens(code)
	p.types("Type line 1", strings.ToLower(line)+"\r")
	p.finishesRestoring()
	p.focus("a", "letter.txt")
}

func TestWhatTheLastReleasesPageKeptOpens(t *testing.T) {
	chromium(t)
	onlyThorough(t, "builds an earlier release")
	otherBuild = lastRelease(t)
	relay := startRelay(t, "standard")
	otherBuild = ""
	link, p := relay.invite(), openBrowser(t, t.TempDir(), phone)
	p.hasPasskeys()
	p.opens(link)
	p.press("Make my key")
	withAPasskey(p)
	sheet, printed := p.savesSheet(), p.printsSheet()
	p.types("I have put the sheet", " ")
	p.press("Go to my records")
	p.sees("No records yet")
	p.chooses(write(t, filepath.Join(t.TempDir(), "old result.hl7"), records.Lab("1", "12.5")))
	p.focus("a", "old result.hl7")

	relay.run("standard")
	p.opens(relay.url)
	p.press("Unlock with my passkey")
	p.types("Whose records", "Earlier\r")
	p.press("old result.hl7")
	p.sees("12.5 g/dL")
	for _, form := range []string{sheet, printed} {
		p.forgets(relay.url)
		p.restores(link, form)
		p.focus("a", "old result.hl7")
	}
}

// These fixtures must never change. testdata/vault.json is a browser's only key, and testdata/person.json one of several.
func TestStoredKeysOpen(t *testing.T) {
	p := openBrowser(t, t.TempDir(), phone)
	p.opens(startRelay(t, "archive").url)
	for name, fixture := range map[string]string{"maskledger.vault": "vault.json", "maskledger.person.0": "person.json"} {
		stored, err := os.ReadFile(filepath.Join("testdata", fixture))
		check(t, err)
		p.eval(nil, "localStorage.setItem(%s, JSON.stringify(%s))", name, json.RawMessage(stored))
	}
	var opened string
	p.eval(&opened, `(async () => {
		const [{everyone}, {unwrap}] = [await import("/static/entrance/people.js"), await import("/static/entrance/vault.js")];
		return String(await Promise.all(everyone().map(async ({name, vault, names}) => [name, (await unwrap(vault, %s)).key, names.AMSP])));
	})()`, passphrase)
	if opened != ",a key,,Patient,a key,St Mary's" {
		t.Fatal(opened)
	}
}
