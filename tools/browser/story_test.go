package browser

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/chromedp/chromedp"
)

const (
	markup  = `<img src=x onerror=alert(1)>.html`
	purpose = `Claim 4711 <script>alert(2)</script>`
	content = `<!doctype html><script>alert(3)</script>`
)

func TestStory(t *testing.T) {
	chromium(t)
	home := t.TempDir()
	patient := openPage(t, "hospital-a", filepath.Join(home, "patient.key"))
	firstVisit(t, patient, home)

	insurerKey := newProvider(t, "insurer")
	insurer := openPage(t, "insurer", insurerKey)
	insurer.press("All records shared with you")

	id := upload(t, patient, home)
	insurer.types("Record number", id[:16])
	insurer.types("Why you need it", purpose)
	insurer.press("Send request")
	insurer.searches(id[:12]) // other tests have filled its pages
	insurer.seesBeside(id, "Waiting for the patient")

	patient.press("Requests")
	patient.sees(purpose)
	patient.sees("Identity verified")
	patient.review("requests", true)
	patient.press("Approve…")
	patient.sees("cannot take back a copy")
	patient.review("approve", true)
	patient.press("Share")
	patient.sees("Nobody is waiting")

	insurer.seesBeside(id, markup)
	insurer.seesBeside(id, purpose)
	insurer.review("provider", true)
	insurer.pressBeside(id, "Download")
	if name, got := insurer.downloaded(); string(got) != content || filepath.Ext(name) != ".html" {
		t.Fatalf("the insurer got %q as %s", got, name)
	}

	run(t, command("hospital-a", "--key", filepath.Join(home, "patient.key"), "grant", id, "--to", "InsurerMSP", "--until", "2s"))
	run(t, command("hospital-b-keeper", "rotate"))
	insurer.seesBeside(id, "Access has expired")
	insurer.pressBeside(id, "Ask again")
	insurer.types("Why you need it", "A second look")
	insurer.press("Send request")
	patient.press("Approve…")
	patient.types("For how long", "For a year")
	patient.press("Share")
	insurer.seesBeside(id, markup)

	patient.press("Records")
	patient.press("<img")
	run(t, command("insurer-keeper", "rotate"))
	patient.sees("Access was renewed")
	patient.sees("reported reading it")
	patient.review("record", true)
	patient.press("Stop sharing")
	patient.press("Stop sharing")
	insurer.seesBeside(id, "The patient stopped sharing")

	patient.sees("You stopped sharing")
	patient.press("Erase…")
	patient.types("I understand", " ")
	patient.review("erase", true)
	patient.press("Erase for good")
	patient.sees("Your receipt")
	patient.review("erased", true)
	insurer.seesBeside(id, "The patient has erased it")
	insurer.seesBeside(id, "A second look")
	insurer.lacks(markup)

	receive(t, patient, home)
	standing(t, patient, insurer)
	insurer.press("Ledger")
	insurer.press("Run the audit")
	insurer.sees("The audit passed")
	insurer.review("ledger", false)
	insurer.outage.Store(true)
	outage(t, patient)
}

func firstVisit(t *testing.T, patient *person, home string) {
	patient.sees("make your key")
	patient.review("welcome", true)
	patient.press("Make my key")
	patient.types("Folder for the copy", home)
	patient.press("Save a copy")
	patient.sees("Saved as")
	patient.review("backup", true)
	key, _ := os.ReadFile(filepath.Join(home, "patient.key"))
	if backup, _ := os.ReadFile(filepath.Join(home, "maskledger-backup.key")); len(key) == 0 || !bytes.Equal(key, backup) {
		t.Fatal("the backup is not the key")
	}
	patient.press("Go to my records")
	patient.sees("No records yet")
	patient.review("empty", true)
}

// upload adds one file by choosing it and one by dropping it, and returns the ID of the second.
func upload(t *testing.T, patient *person, home string) (id string) {
	scan, path := bytes.Repeat([]byte("0123456789"), 900_000), filepath.Join(home, "Knee MRI.dcm")
	if err := os.WriteFile(path, scan, 0o600); err != nil {
		t.Fatal(err)
	}
	patient.chooses(path)
	patient.focus("a", "Knee MRI")
	patient.chooses(path)
	patient.sees("You have this file already")
	patient.press("Knee MRI")
	patient.press("Save the original")
	if name, got := patient.downloaded(); name != "Knee MRI.dcm" || !bytes.Equal(got, scan) {
		t.Fatalf("the patient got %d other bytes as %s", len(got), name)
	}
	patient.press("Records")
	patient.sees("Add files")
	patient.eval(nil, `{
		const dataTransfer = new DataTransfer();
		dataTransfer.items.add(new File([%s], %s));
		document.querySelector(".drop").dispatchEvent(new DragEvent("drop", {dataTransfer}));
	}`, content, markup)
	patient.focus("a", markup)
	patient.eval(&id, "document.activeElement.dataset.key")
	return id
}

func receive(t *testing.T, patient *person, home string) {
	patient.press("Hospitals")
	patient.press("Make an address")
	patient.sees("MASKLEDGER-ADDRESS-1")
	patient.review("receive", true)
	var shown string
	patient.eval(&shown, "document.body.innerText")
	address := regexp.MustCompile(`MASKLEDGER-ADDRESS-1\w+`).FindString(shown)
	run(t, command("hospital-b", "deposit", address, filepath.Join(home, "Knee MRI.dcm"), "--name", "Second opinion.pdf"))
	patient.press("Records")
	patient.sees("Riverside Hospital")
	patient.press("Knee MRI")
	patient.press("Share…")
	patient.sharesWithTheInsurer()
	patient.press("Share")
	patient.sees("Can read it until")
	patient.press("Records")
	patient.sees("Example Insurance can read it")
	patient.review("records", true)
}

// standing shares the lab's file: with one steward, which is too few, and then with two.
func standing(t *testing.T, patient, insurer *person) {
	share := func(organisation string) {
		startStewards(t, organisation)
		patient.press("Share…")
		patient.sharesWithTheInsurer()
		patient.press("Share")
	}
	patient.press("Second opinion")
	patient.outage.Store(true) // the first request is refused
	share("hospital-a")
	patient.sees("Give them the key itself?")
	patient.outage.Store(false)
	patient.review("fallback", true)
	patient.press("Cancel")
	patient.sees("You have not shared it.")

	share("insurer")
	patient.sees("They have not yet.")
	var id string
	patient.eval(&id, `location.hash.split("/").pop()`)
	insurer.searches(id[:12])
	insurer.pressBeside(id, "Download")
	if name, _ := insurer.downloaded(); name != "Second opinion.pdf" {
		t.Fatalf("the insurer got %s", name)
	}
	patient.sees("asked for the key, to read it")
	insurer.pressBeside(id, "Second opinion")
	insurer.press("Open it")
	insurer.sees("larger than the 2 MB")
	insurer.review("shared", true)
	run(t, script("stop", "insurer-keeper"))
	insurer.press("For providers")
	insurer.press("All records shared with you")
	insurer.outage.Store(true)
	insurer.pressBeside(id, "Second opinion")
	insurer.do(chromedp.Reload())
	insurer.press("Open it")
	insurer.sees("Too few of the organisations that hold the key answered")
	patient.review("standing", true)
	patient.press("Stop sharing")
	patient.press("Stop sharing")
	patient.sees("last asked for a key on")
	dismissStewards(t, "hospital-a", "insurer")
}

func outage(t *testing.T, patient *person) {
	patient.outage.Store(true)
	t.Cleanup(func() {
		if t.Failed() { // perhaps with the network down
			run(t, script("up"))
		}
	})
	run(t, script("down"))
	patient.sees("cannot be reached")
	patient.review("outage", true)
	run(t, script("up"))
	patient.until("!document.body.innerText.includes(%s)", "cannot be reached")
}
