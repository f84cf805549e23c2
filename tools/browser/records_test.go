package browser

import (
	"bytes"
	"image"
	"image/png"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/chromedp/chromedp"

	"github.com/maskledger/maskledger/test/records"
)

func manyRecords(p *person, relay *tap, home, pool string, own, insurer func(...string) *exec.Cmd) {
	t := p.t
	var picture bytes.Buffer
	check(t, png.Encode(&picture, image.NewGray(image.Rect(0, 0, 200, 120))))
	for i := range 26 {
		write(t, filepath.Join(home, "labs/2026", string(rune('a'+i))+".txt"), []byte{byte('a' + i)})
	}
	write(t, filepath.Join(home, "labs/scan.png"), picture.Bytes())
	write(t, filepath.Join(home, "labs/letter.pdf"), []byte(records.PDF))
	run(t, own("put", "--pool", pool, filepath.Join(home, "labs")))
	p.press("Records")
	p.sees("Folder · 28 records")
	p.press("labs/")
	p.press("scan.png")
	p.until(`document.querySelector("canvas")?.width === 200`)
	p.eval(nil, "history.back()")
	p.press("2026/")
	p.press("Next")
	p.sees("2 of 2")
	p.eval(nil, "history.back()")
	p.sees("1 of 2")
	p.searches("x.txt")
	p.types("Select x.txt", " ")
	p.searches("y.txt")
	p.types("Select y.txt", " ")
	p.sees("2 records selected, 1 of them not in this list")
	p.review("phone-records", true)
	p.press("Share…")
	p.sharesWithTheInsurer()
	p.review("phone-share", true)
	p.press("Share")
	p.sees("Shared 2 records")
	p.searches("a.txt")
	p.types("Select a.txt", " ")
	p.press("Share…")
	p.sees("Share this record?") // and not the two that were shared before
	p.press("Cancel")
	p.press("Clear")
	p.searches("x.txt")
	p.press("x.txt")
	run(t, insurer("get", "x.txt", "-o", "-"))
	p.sees("They last did on")
	p.press("Share…")
	p.sharesWithTheInsurer()
	p.sees("The new date replaces that")
	p.press("Share")
	p.until(`/Shared 1 record.*They last did on/.test(document.getElementById("notices").innerText)`)
	p.press("← Records")
	p.searches("")
	p.press("labs")
	p.types("Select 2026/", " ")
	p.press("Share…")
	p.sharesWithTheInsurer()
	relay.during(lateNews, func() {
		p.press("Share")
		p.sees("Shared 26 records")
		p.types("Select 2026/", " ")
		p.press("Stop sharing…")
		p.sees("Stop sharing 26 records?") // though the list still shows two
	})
	if seen := run(t, insurer("ls")); !strings.Contains(seen, "2026/a.txt") || strings.Contains(seen, "labs/") {
		t.Fatal("the provider should see the paths from the folder's own name on:\n" + seen)
	}
	p.press("Stop sharing")
	p.sees("Sharing has stopped")
	p.types("Select 2026/", " ")
	p.press("Erase…")
	p.types("I understand", " ")
	p.press("Erase for good")
	p.sees("Erased.")
	if seen := run(t, own("ls")); strings.Contains(seen, "2026/") || !strings.Contains(seen, "scan.png") {
		t.Fatal("just the selection should be erased:\n" + seen)
	}

	run(t, own("put", "--pool", pool, "--name", ".ssh/authorized_keys", write(t, filepath.Join(home, "key"), []byte("k"))))
	p.searches("authorized")
	p.types("Select authorized_keys", " ")
	p.searches("letter")
	p.types("Select letter.pdf", " ")
	p.press("Download")
	if files := p.downloadedArchive(); len(files) != 2 || files["ssh/authorized_keys"] != "k" || files["labs/letter.pdf"] != records.PDF {
		t.Fatal("a record's name must not hide in the folder that it is unpacked in: ", files)
	}
	p.searches("")
	p.press("All records")
	restoredNotice(p)

	p.chooses(write(t, filepath.Join(home, "too long.bin"), make([]byte, 100<<20)))
	p.until(`document.querySelector("#jobs progress")?.value > 0`)
	p.review("phone-progress", true)
	p.press("Cancel")
	p.sees("Cancelled")
	p.press("Dismiss")

	study := filepath.Join(home, "Schädel")
	write(t, filepath.Join(study, "SE1", strings.Repeat("long", 40)), []byte("one"))
	write(t, filepath.Join(study, "SE2/IM1"), nil)
	p.do(chromedp.SetUploadFiles("[webkitdirectory]", []string{study}, chromedp.ByQuery))
	p.focus("a", "Schädel.tar")
	back := t.TempDir()
	run(t, own("get", "Schädel.tar", "--unpack", "-o", back))
	run(t, exec.Command("diff", "-r", study, filepath.Join(back, "Schädel")))
	if strings.Contains(run(t, own("ls")), "too long") {
		t.Fatal("a cancelled file was stored")
	}
}

// No test can restore this network in passing, so only the page's own part is tried.
func restoredNotice(p *person) {
	p.eval(nil, `import("/static/visit.js").then(({Visit}) => {
		const {living} = Visit.prototype;
		Visit.prototype.living = function () {
			Visit.prototype.living = living;
			living.call(this)[0].restored = true;
			return living.call(this);
		};
		dispatchEvent(new Event("redraw"));
	})`)
	p.sees("brought back 1 record that you erased")
	p.press("End again…")
	p.sees("for good")
	p.review("phone-end-again", true)
	p.press("End them") // the index has nothing to end, so the record stays
	p.until(`!document.querySelector("dialog")`)

	p.eval(nil, `import("/static/visit.js").then(({Visit}) => {
		const {living} = Visit.prototype, back = {provider: "InsurerMSP/claims", restored: true};
		Visit.prototype.living = function () {
			const others = () => this.mailboxes.rules.filter((rule) => rule !== back);
			this.mailboxes.rules = [...others(), back];
			window.undo = () => {
				Visit.prototype.living = living;
				this.mailboxes.rules = others();
				dispatchEvent(new Event("redraw"));
			};
			return [];
		};
		dispatchEvent(new Event("redraw"));
	})`)
	p.sees("No records yet")
	p.sees("brought back 1 rule that you ended")
	p.review("phone-restored-and-empty", true)
	p.eval(nil, "undo()")
	p.lacks("No records yet")
}

func sendsAsALab(p *person, home string) {
	p.press("Hospitals")
	p.press("Make an address")
	p.sees("MASKLEDGER-ADDRESS-1")
	var address string
	p.eval(&address, `document.querySelector("main code").textContent`)
	p.press("Send a file to a patient")
	p.sets("The patient's address", "Dear lab, please use "+address+"\nThank you")
	p.chooses(write(p.t, filepath.Join(home, "scan from the lab.dcm"), []byte("slices")))
	p.press("Send it")
	p.sees("It arrived")
	p.review("phone-send", true)
	p.press("Records")
	p.sees("Sender not verified")
}
