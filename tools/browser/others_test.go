package browser

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/test/records"
)

func TestTheMainStoryInOtherEngines(t *testing.T) {
	chromium(t)
	onlyThorough(t, "repeats a story in two more browsers")
	relay, insurerKey := startRelay(t, "standard"), newProvider(t, "insurer")
	withStewards(t)
	for name, start := range map[string]func(testing.TB) *engine{"firefox": firefox, "webkit": webKit} {
		t.Run(name, func(t *testing.T) {
			mainStory(&person{t: t, patience: 2 * time.Minute, other: start(t)}, relay, insurerKey)
		})
	}
}

func mainStory(p *person, relay *tap, insurerKey string) {
	t := p.t
	p.opens(relay.invite())
	line := p.makesKey("Patient", withAPassphrase)
	if p.other.print == nil {
		p.provesSheet(line)
	} else {
		printed := write(t, filepath.Join(t.TempDir(), "sheet.pdf"), p.other.print())
		p.opens(relay.url) // printing leaves a headless Firefox deaf to the keyboard
		p.unlocks()
		p.press("I have the sheet")
		p.chooses(printed)
		p.press("Go to my records")
	}
	p.adds("slice.dcm", append(records.Slice(2), make([]byte, 3<<20)...))
	p.press("CT scan: Chest")
	p.until(firstPixel + " === 51")
	p.review("scan", true)
	p.press("Records")
	p.adds("result.hl7", []byte(strings.ReplaceAll(string(records.Lab("1", "12.5")), "µ", "\xb5")))
	p.focus("a", "Blood count")
	var id string
	p.eval(&id, "document.activeElement.dataset.key")
	run(t, command("insurer", "--key", insurerKey, "request", id, "--purpose", "Claim 4711"))

	p.opens(relay.url)
	p.unlocks()
	p.press("Requests")
	p.press("Approve…")
	p.sees("cannot take back a copy")
	p.press("Share")
	p.sees("Nobody is waiting")
	if got := run(t, command("insurer", "--key", insurerKey, "get", id, "-o", "-")); !strings.Contains(got, "Hemoglobin") {
		t.Fatalf("the insurer got %q", got)
	}
	p.press("Records")
	p.press("Blood count")
	p.sees("80 µmol/L")
	p.sees("asked for the key, to read it")
	p.review("result", true)
	p.press("Stop sharing")
	p.sees("Stop sharing this record?")
	p.press("Stop sharing")
	p.sees("You stopped sharing")
	p.press("Erase…")
	p.types("I understand", " ")
	p.press("Erase for good")
	p.sees("Your receipt")
	p.press("Lock")
	p.sees("are locked")
}
