package browser

import (
	"io/fs"
	"net/http"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"
)

// cut fails each request whose path starts so.
func cut(prefix string) func(http.ResponseWriter, *http.Request, <-chan struct{}) bool {
	return func(_ http.ResponseWriter, r *http.Request, _ <-chan struct{}) bool {
		if strings.HasPrefix(r.URL.Path, prefix) {
			panic(http.ErrAbortHandler)
		}
		return false
	}
}

func stall(_ http.ResponseWriter, r *http.Request, over <-chan struct{}) bool {
	if strings.HasPrefix(r.URL.Path, "/v1/") {
		<-over
		panic(http.ErrAbortHandler)
	}
	return false
}

// lateNews keeps the page's list behind the ledger.
func lateNews(_ http.ResponseWriter, r *http.Request, _ <-chan struct{}) bool {
	if strings.HasPrefix(r.URL.Path, "/v1/writes") {
		time.Sleep(2 * time.Second)
	}
	return false
}

func countBlobs() (count int) {
	_ = filepath.WalkDir(filepath.Join(network, "blobs"), func(_ string, entry fs.DirEntry, _ error) error {
		if len(entry.Name()) == 64 {
			count++
		}
		return nil
	})
	return count
}

func TestABadNetwork(t *testing.T) {
	chromium(t)
	relay := startRelay(t, "standard")
	p := openBrowser(t, t.TempDir(), phone)
	p.opens(relay.invite())
	sheet := p.enrols("Patient", withAPassphrase)
	p.outage.Store(true)
	relay.during(cut("/"), func() {
		p.adds("first.txt", []byte("one"))
		p.sees("This is tried again by itself")
		p.sees("This page keeps trying")
		p.review("offline", true)
	})
	p.sees("Added.")
	p.adds("second.txt", []byte("two"))
	p.sees("Select all 2")
	oneDownloadFails(p, relay)

	p.press("first.txt")
	p.press("Erase…")
	p.types("I understand", " ")
	relay.during(stall, func() {
		p.press("Erase for good")
		p.sees("Erasing first.txt")
		p.press("Cancel")
		p.sees("Cancelled")
		p.sees("The connection is slow")
		p.sees("cannot be reached") // while the requests still hang
	})
	p.lacks("cannot be reached")

	before := countBlobs()
	relay.during(cut("/v1/erased"), func() {
		p.press("Erase…")
		p.types("I understand", " ")
		p.press("Erase for good")
		p.sees("This is tried again by itself")
		p.press("Lock")
		p.sees("Locking stopped 1 unfinished job")
	})
	if countBlobs() != before {
		t.Fatal("the erasure was not cut short")
	}
	p.unlocks()
	for deadline := time.Now().Add(p.patience); countBlobs() == before; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the next visit left the blob")
		}
	}

	address := run(t, command("hospital-a", "--key", sheet, "address"))
	p.press("Send a file to a patient")
	p.sets("The patient's address", address[:len(address)-1])
	p.chooses(write(t, filepath.Join(t.TempDir(), "third.txt"), []byte("three")))
	p.press("Send it")
	p.sees("fails its checksum")
	p.types("The patient's address", kb.End+address[len(address)-1:])
	p.press("Send it")
	p.sees("It arrived")
	p.lacks("third.txt, 5 bytes")
}

func oneDownloadFails(p *person, relay *tap) {
	var fetched atomic.Int64
	p.types("Select all", " ")
	relay.during(func(w http.ResponseWriter, r *http.Request, _ <-chan struct{}) bool {
		if strings.HasPrefix(r.URL.Path, "/v1/blobs/") && fetched.Add(1) == 1 {
			http.Error(w, "[not-found] there is no such blob", http.StatusUnprocessableEntity)
			return true
		}
		return false
	}, func() {
		p.press("Download")
		p.sees("1 of 2 failed")
		p.review("partly", true)
		p.press("Save the 1 that arrived")
		if files := p.downloadedArchive(); len(files) != 1 {
			p.t.Fatal(files)
		}
		p.press("Try again")
		if files := p.downloadedArchive(); files["first.txt"] != "one" || files["second.txt"] != "two" || fetched.Load() != 3 {
			p.t.Fatal(files, fetched.Load())
		}
	})
}

func TestStoppingASelectionSaysOnlyWhatIsKnown(t *testing.T) {
	chromium(t)
	relay := startRelay(t, "standard")
	newProvider(t, "insurer")
	withStewards(t)
	p := openBrowser(t, t.TempDir(), phone)
	p.opens(relay.invite())
	sheet := p.enrols("Patient", withAPassphrase)
	p.adds("first.txt", []byte("one"))
	p.sees("Added.")
	p.types("Select first.txt", " ")
	p.press("Share…")
	p.sharesWithTheInsurer()
	p.press("Share")
	p.sees("Shared 1 record")
	p.types("Select first.txt", " ")
	p.focus("button", "Stop sharing…")

	p.outage.Store(true)
	relay.during(cut("/"), func() {
		p.press("Stop sharing…")
		p.until(`document.getElementById("notices").innerText.includes("cannot be reached")`)
		p.review("offline-stop", true)
		p.lacks("None of these")
	})

	p.focus("button", "Stop sharing…")
	p.eval(nil, "void (window.shownBefore = document.activeElement)") // the list may catch up before a finger would land
	run(t, command("hospital-a", "--key", sheet, "revoke", "first.txt", "--to", "InsurerMSP"))
	p.eval(nil, "shownBefore.click()")
	p.sees("None of these is shared now.")
	p.review("stopped-elsewhere", true)
}
