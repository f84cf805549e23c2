package browser

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/maskledger/maskledger/test/records"
)

func (p *person) shownTicket() (ticket string) {
	p.t.Helper()
	p.until(`!!document.querySelector(".sheet code")`)
	p.eval(&ticket, `document.querySelector(".sheet code").textContent`)
	return ticket
}

func TestALinkAndAnEmergencyCard(t *testing.T) {
	w := newWard(t, withAPassphrase, "hospital-a")
	w.arrives("first.hl7", records.Lab("A1", "13.1"))
	w.focus("a", "Blood count")
	aDaughterFollowsALink(w)
	aClinicianOpensACard(w)
}

func aDaughterFollowsALink(w *ward) {
	w.press("Sharing")
	w.press("Make a link or card")
	w.types("A name for it", "<b>Daughter</b>")
	w.types("Lab result", " ")
	w.sees("It covers 1 record now")
	w.review("link-form", true)
	w.press("Make it")
	link := w.shownTicket()
	w.review("link", true)
	w.press("← Sharing")

	daughter := openBrowser(w.t, w.t.TempDir(), phone)
	daughter.opens(link[:len(link)-60])
	daughter.sees("This link does not open")
	daughter.opens(link + ".")
	daughter.focus("a", "Blood count")
	daughter.review("held", true)
	w.sees("Not used yet")
	w.arrives("later.hl7", records.Lab("A2", "12.2"))
	daughter.do(chromedp.Reload())
	daughter.until(`document.querySelectorAll("a.title").length === 2`)
	daughter.press("Blood count")
	daughter.sees("Open it")
	daughter.outage.Store(true)
	w.outage.Store(true)
	w.relay.during(cut("/"), func() {
		daughter.press("Open it")
		daughter.sees("cannot be reached")
		daughter.review("held-offline", true)
	})
	daughter.press("Try again")
	daughter.sees("Hemoglobin")
	daughter.review("held-record", true)

	w.press("Used 1 time")
	w.sees("<b>Daughter</b>")
	w.review("tickets", true)
	w.press("End it now")
	w.sees("It has ended")
	daughter.sees("has ended this ticket")
	daughter.lacks("Hemoglobin")
	daughter.review("held-ended", true)
	daughter.close()
	if _, token, _ := strings.Cut(link, "TICKET-1"); strings.Contains(w.relay.traffic.String(), token[:40]) {
		w.t.Fatal("the relay has seen the ticket's secret")
	}
}

func aClinicianOpensACard(w *ward) {
	w.press("Records")
	w.types("Select all", " ")
	w.press("Link or card")
	w.types("Link or card?", "An emergency")
	w.types("A name for it", "Wallet\r")
	card := w.shownTicket()
	w.sees("Nobody will be told")
	w.review("card", true)
	w.until(`(({offsetWidth, scrollHeight, clientHeight}) => Math.abs(offsetWidth - 85.6 * 96 / 25.4) < 1 && scrollHeight <= clientHeight)(document.querySelector(".wallet"))`)
	w.do(emulation.SetEmulatedMedia().WithMedia("print"))
	w.until(`document.body.innerText.startsWith("Emergency records of Ada")`)
	w.do(emulation.SetEmulatedMedia())

	w.opens(w.relay.url + "/#ticket=" + card)
	w.sees("opens only for a member")
	w.lacks("Blood count")

	const admin, member = "hospital-a-admin", "HospitalAMSP/User1@hospital-a.example.com"
	teamKey := filepath.Join(w.home, "team.key")
	run(w.t, command(admin, "keygen", "-o", teamKey))
	run(w.t, command(admin, "--key", teamKey, "team", "create", "emergency"))
	run(w.t, command(admin, "--key", teamKey, "team", "add", "emergency", member))
	defer run(w.t, command(admin, "team", "remove", "emergency", member))
	clinician := openPage(w.t.(*testing.T), "hospital-a", w.keyFiles["hospital-a"])
	clinician.press("Open an emergency card")
	clinician.sets("Scan or type", card)
	clinician.types("Why you need", "Unconscious, in resus 2")
	clinician.review("card-form", true)
	clinician.press("List its records")
	clinician.press("Blood count")
	clinician.press("Open it")
	clinician.sees("Hemoglobin")
	clinician.close()

	w.opens(w.relay.url)
	w.unlocks()
	w.sees("Your emergency card was used")
	w.sees("Unconscious, in resus 2")
	w.review("card-used", true)
	w.press("I have seen this")
	patience := w.patience
	w.patience = 20 * time.Second // the page's own next look, within a minute, would clear it too
	w.lacks("card was used")
	w.patience = patience
	w.unlocksAfterAReload()
	w.press("Sharing")
	w.sees("Used 1 time")
	w.lacks("card was used")
}

func TestAKeyIsRecoveredAndReplaced(t *testing.T) {
	w := newWard(t, withAPasskey, "hospital-a")
	w.arrives("first.hl7", records.Lab("A1", "13.1"))
	w.sees("And if you lose the sheet too?")
	w.review("recovery-offer", true)
	w.press("Set up a recovery")
	w.sees("Nobody will be told")
	w.types("Who will hold it?", "Brother")
	w.review("recovery-form", true)
	w.eval(nil, `document.querySelector("select[name=wait]").selectedOptions[0].value = "20s"`)
	w.press("Make it")
	link, box := w.shownTicket(), mailThrough(t, w.relay)
	w.do(chromedp.Reload())
	if w.press("Unlock"); box != nil {
		w.givesAnAddress(box)
	}
	w.sees("after 20 seconds")
	w.review("recovery", true)

	brother := openBrowser(t, t.TempDir(), phone)
	brother.opens(link)
	brother.press("Ask for the key")
	brother.sees("The wait has begun")
	brother.review("recovery-waiting", true)
	if box != nil {
		if notice := box.next("Please look today"); !strings.Contains(notice, w.relay.url) || strings.Contains(notice, "Brother") {
			t.Fatal(notice)
		}
	}
	for _, screen := range []string{"Records", "Hospitals"} {
		w.press(screen)
		w.sees("Someone has asked for your key")
	}
	w.review("recovery-asked", true)
	w.press("Refuse")
	w.sees("You have refused")
	w.lacks("Someone has asked")
	w.close() // and the phone is lost, with the sheet

	brother.do(chromedp.Reload())
	brother.press("Ask again")
	brother.press("Fetch the key")
	brother.sees("This is their key")
	brother.review("recovered", true)
	brother.press("Save the key")
	name, key := brother.downloaded()
	brother.close()

	w.person = openBrowser(t, t.TempDir(), phone)
	w.restores(w.link, write(t, filepath.Join(w.home, name), key))
	replacesTheKey(w)
}

func replacesTheKey(w *ward) {
	w.press("Replace your key with one")
	w.sees("What happens")
	w.review("replace", true)
	w.unlocks()
	withAPassphrase(w.person)
	w.sees("Welcome back")
	w.unlocks()
	w.sees("Recovery sheet of Restored")
	sheet := w.savesSheet()
	w.press("I have the sheet")
	w.chooses(sheet)

	// The first try is cut off once it has begun to copy, and the next visit goes on.
	w.outage.Store(true)
	w.relay.during(cut("/v1/blobs"), func() {
		w.press("Go to my records")
		w.sees("No connection just now")
		w.review("replace-offline", true)
		w.eval(nil, `document.querySelector(".jobs button").click()`)
		w.sees("It goes on at your next visit")
	})
	w.unlocksAfterAReload()
	w.sees("Your key is replaced")
	w.sees("Recovery “Brother”")
	w.focus("a", "Blood count")
	w.review("replaced", true)
	w.press("Blood count")
	w.sees("13.1")
	w.sees("St Mary")
	w.review("moved-record", true)
	if left := run(w.t, command("hospital-b", "--key", w.sheet, "ls", "--json")); strings.Contains(left, "Blood count") {
		w.t.Fatal("the old key still has ", left)
	}
}

func TestAKeyFileIsReplacedFromThePage(t *testing.T) {
	chromium(t)
	home := t.TempDir()
	old := filepath.Join(home, "ada.key")
	run(t, command("hospital-a", "keygen", "-o", old))
	run(t, command("hospital-a", "--key", old, "put", write(t, filepath.Join(home, "letter.txt"), []byte("Dear Ada"))))
	p := openPage(t, "hospital-a", old)
	p.press("Your key")
	p.press("Someone else has my key")
	p.press("Make a new key")
	p.sees("Your key is replaced")
	p.review("key-file-replaced", true)
	keys, _ := filepath.Glob(filepath.Join(home, "ada-*.key"))
	if got := run(t, command("hospital-a", "--key", keys[0], "get", "letter.txt", "-o", "-")); got != "Dear Ada" {
		t.Fatal(got)
	}
}
