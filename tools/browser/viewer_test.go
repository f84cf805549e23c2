package browser

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/target"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/maskledger/maskledger/test/records"
)

const firstPixel = `document.querySelector("canvas")?.getContext("2d").getImageData(0, 0, 1, 1).data[0]`

func TestResultsAreReadable(t *testing.T) {
	chromium(t)
	relay, home := startRelay(t, "standard"), t.TempDir()
	p := openBrowser(t, t.TempDir(), phone)
	p.opens(relay.invite())
	sheet := p.enrols("Patient", withAPassphrase)
	for _, number := range []int{1, 2, 10} {
		write(t, filepath.Join(home, "study/SE1", string(rune('z'-number))), records.Slice(number))
	}
	run(t, command("hospital-a", "--key", sheet, "put", "--bundle", filepath.Join(home, "study")))
	address := run(t, command("hospital-a", "--key", sheet, "address"))
	run(t, command("hospital-b", "deposit", address, write(t, filepath.Join(home, "r.hl7"), []byte(strings.ReplaceAll(string(records.Lab("1", "12.5")), "µ", "\xb5")))))
	p.chooses(write(t, filepath.Join(home, "a.xml"), []byte(records.CDA)), write(t, filepath.Join(home, "b.json"), []byte(records.FHIR)),
		write(t, filepath.Join(home, "page.html"), []byte(records.HostileHTML)), write(t, filepath.Join(home, "letter.pdf"), []byte(records.PDF)),
		write(t, filepath.Join(home, "unknown.bin"), []byte{0, 1, 2}))
	p.sees("Select all 7")
	p.until(`/Lipids[^]*September 2013[^]*Discharge letter[^]*Blood count\s+Lab result · Jan 3, 2011 · Riverside Hospital[^]*CT scan: Chest/.test(document.body.innerText)`)
	p.review("timeline", true)
	p.types("Kind", "Lab")
	p.sees("Select all 2")
	p.types("From", "Riverside")
	p.lacks("Lipids")
	p.press("Blood count")
	p.sees("80 µmol/L")
	p.sees("L (low)")
	p.review("result", true)
	p.unlocksAfterAReload()
	p.sees("80 µmol/L")

	for title, shown := range map[string]string{"Discharge letter": "Penicillin", "Lipids": "5.10 mmol/L", "page.html": "All is well", "unknown.bin": "This cannot be shown here"} {
		p.press("Records")
		p.press(title)
		p.sees(shown)
		p.sees("Save the original")
	}
	readsAStudy(p)
	opensAPDF(p)
	if strings.Contains(relay.traffic.String(), "/leak") {
		t.Error("a record reached the network")
	}
	readsTheSamples(p)
}

func readsAStudy(p *person) {
	p.press("Records")
	p.press("CT scan")
	p.press("SE1/")
	p.press("y")
	p.sees("Slice 1 of 3")
	p.until(firstPixel + " === 25")
	p.types("Slice 1", kb.ArrowRight+kb.ArrowRight)
	p.until(firstPixel + " === 255")
	p.types("Brightness", kb.Home)
	p.until(firstPixel + " === 0")
	p.types("Zoom", kb.End)
	p.until(`document.querySelector("canvas").clientWidth > 2000`)
	p.review("slices", true)
	p.eval(nil, "history.back()")
	p.sees("This folder / SE1")
}

func opensAPDF(p *person) {
	p.press("Records")
	p.press("letter.pdf")
	p.sees("Its scripts and links are switched off")
	p.review("pdf", true)
	p.press("Open the PDF")
	for deadline := time.Now().Add(p.patience); ; time.Sleep(50 * time.Millisecond) {
		targets, err := chromedp.Targets(p.ctx)
		check(p.t, err)
		if slices.ContainsFunc(targets, func(i *target.Info) bool {
			return i.Type == "iframe" && strings.HasPrefix(i.URL, "chrome-extension://")
		}) {
			break
		} else if time.Now().After(deadline) {
			p.t.Fatal("no viewer shows the PDF")
		}
	}
	p.do(page.BringToFront())
}

// readsTheSamples shows each file in MASKLEDGER_SAMPLES, if that is set.
func readsTheSamples(p *person) {
	_ = filepath.WalkDir(os.Getenv("MASKLEDGER_SAMPLES"), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || filepath.Ext(path) == ".md" {
			return nil
		}
		p.press("Records")
		p.sees("Add files")
		p.chooses(path)
		p.searches(entry.Name())
		p.sees("Select it")
		p.focus("main li a", "")
		p.keys("\r")
		p.until(`!!document.querySelector("[aria-label='The record'] :is(canvas:not([hidden]), summary, h3)")`)
		p.eval(nil, `document.querySelector("details.part:not([open])")?.setAttribute("open", "")`)
		p.until(`!document.querySelector("main progress")`)
		p.eval(nil, `document.querySelector("details.part details.part:not([open])")?.setAttribute("open", ""); document.getElementById("jobs").replaceChildren()`)
		p.sees("Who can read it")
		p.until(`!document.querySelector("main progress")`)
		p.review("sample-"+entry.Name(), false)
		return nil
	})
}
