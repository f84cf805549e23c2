package browser

import (
	"bytes"
	"image"
	"image/png"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/chromedp/chromedp"
)

func manyRecords(p *person, home, pool string, own, insurer func(...string) *exec.Cmd) {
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
	p.views("phone-picture", viewer)
	p.press("My records")
	p.press("letter.pdf")
	p.views("phone-pdf", "chrome-extension://")
	p.press("My records")
	p.press("2026/")
	p.types("Order", "By name")
	p.press("Next")
	p.sees("2 of 2")
	p.types("Select y.txt", " ")
	p.types("Select x.txt", " ")
	p.review("phone-records", true)
	p.press("Share…")
	p.types("Share with", "InsurerMSP/User1")
	p.review("phone-share", true)
	p.press("Approve")
	p.sees("Shared 2 records")
	p.press("Download them")
	_, archive := p.downloaded()
	untar := exec.Command("tar", "-xO", "labs/2026/x.txt", "labs/2026/y.txt")
	if untar.Stdin = bytes.NewReader(archive); run(t, untar) != "xy" {
		t.Fatal("the archive has other contents")
	}
	p.press("Clear")
	p.press("labs")
	p.types("Select 2026/", " ")
	p.press("Share…")
	p.types("Share with", "InsurerMSP/User1")
	p.press("Approve")
	p.sees("Shared 25 records")
	if seen := run(t, insurer("ls")); !strings.Contains(seen, "2026/a.txt") || strings.Contains(seen, "labs/") {
		t.Fatal("the provider should see the paths from the folder's own name on:\n" + seen)
	}
	p.press("Clear")

	run(t, own("put", "--pool", pool, "--name", ".ssh/authorized_keys", write(t, filepath.Join(home, "key"), []byte("k"))))
	p.searches("authorized")
	p.types("Select .ssh/authorized_keys", " ")
	p.searches("letter")
	p.types("Select labs/letter.pdf", " ")
	p.press("Download them")
	_, archive = p.downloaded()
	listing := exec.Command("tar", "-t")
	listing.Stdin = bytes.NewReader(archive)
	if paths := run(t, listing); strings.Contains(paths, ".ssh") || !strings.Contains(paths, "ssh/authorized_keys") {
		t.Fatal("a record's name must not hide in the folder that it is unpacked in:\n" + paths)
	}
	p.press("Clear")
	// No test can restore this network in passing, so only the page's own part is tried.
	p.until(`import("/static/store.js").then(({living}) => (living()[0].restored = true) && dispatchEvent(new Event("redraw")))`)
	p.sees("brought back 1 record that you erased")
	p.review("phone-restored", true)
	p.press("End again…")
	p.sees("for good")
	p.review("phone-end-again", true)
	p.press("End them") // the index has nothing to end, so the record stays
	p.until(`!document.querySelector("dialog")`)
	p.until(`import("/static/store.js").then(({living}) => !(living()[0].restored = false))`)
	p.searches("SCAN")
	p.until(`document.querySelectorAll("main li").length === 1`)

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
	p.until(`import("/static/store.js").then(({living}) => living().some((record) => record.name === "Schädel.tar"))`)
	back := t.TempDir()
	run(t, own("get", "Schädel.tar", "--unpack", "-o", back))
	run(t, exec.Command("diff", "-r", study, filepath.Join(back, "Schädel")))
	if strings.Contains(run(t, own("ls")), "too long") {
		t.Fatal("a cancelled file was stored")
	}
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
