package browser

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/maskledger/maskledger/test/records"
)

const born = "1961-06-15"

func (p *person) sends(name string, content []byte) {
	p.t.Helper()
	p.chooses(write(p.t, filepath.Join(p.t.TempDir(), name), content))
	p.press("Send")
}

func TestOneScanConnectsAPatient(t *testing.T) {
	chromium(t)
	relay, insurerKey := startRelay(t, "standard"), newProvider(t, "insurer")
	desk, p := openPage(t, "hospital-a", newProvider(t, "hospital-a")), openBrowser(t, t.TempDir(), phone)
	link := offers(desk, relay)
	acceptsAsANewcomer(p, relay, link)
	desk.sees("Connected since")

	stranger := openBrowser(t, t.TempDir(), phone)
	stranger.outage.Store(true) // the relay refuses
	stranger.opens(link)
	stranger.press("Go on")
	stranger.sees("This link cannot invite you")
	stranger.review("used-link", true)
	stranger.close()

	p.opens("about:blank")
	deliversAndCorrects(desk)
	p.opens(relay.url)
	p.unlocks()
	readsWhatArrived(p)

	asksAndReads(desk, p)
	desk.close()
	second := run(t, command("insurer", "--key", insurerKey, "contact", "offer", "--patient", "P-9", "--name", markup, "--born", born, "--url", relay.url))
	p.eval(nil, "location.href = %s", second)
	p.sees("Whose link is this?")
	p.press("Ada")
	p.unlocks()
	p.sets("Birth date of", born)
	p.press("Go on")
	p.sees(markup)
	p.press("Connect")
	p.sees("Connected to Example Insurance")
	p.press("Hospitals")
	p.sees("number 4711")
	p.review("hospitals", true)
	p.outage.Store(true)
	relay.during(cut("/"), func() {
		p.press("Disconnect…")
		p.press("Disconnect")
		p.sees("cannot be reached")
		p.review("hospitals-offline", true)
	})
	p.press("Disconnect")
	p.sees("Ended on")
}

func offers(desk *person, relay *tap) (link string) {
	desk.sees("No patients yet")
	desk.press("Connect a patient")
	desk.types("Your number", "4711")
	desk.types("Their name", "Ada Example")
	desk.sets("Their birth date", born)
	desk.types("Your organisation's site", relay.url)
	desk.review("offer-form", true)
	desk.press("Make the link")
	desk.sees("For Ada Example alone")
	desk.review("offer", true)
	link = desk.shownTicket()
	desk.do(chromedp.Reload())
	desk.sees("Not accepted yet")
	desk.press("Show the link")
	desk.sees(link)
	return link
}

func acceptsAsANewcomer(p *person, relay *tap, link string) {
	p.opens(link)
	p.sees("A link from your hospital")
	p.review("offer-welcome", true)
	p.press("Go on")
	line := p.makesKey("Ada", withAPassphrase)
	p.press("I have the sheet")
	p.types("Type line 1", line+"\r")
	p.sees("Connect to a hospital")
	p.unlocksAfterAReload()
	p.sets("Birth date of", "1961-06-16")
	p.press("Go on")
	p.sees("not the birth date")
	p.review("birth-date", true)
	p.sets("Birth date of", born)
	p.press("Go on")
	p.sees("knows you as Ada Example, number 4711")
	p.review("is-this-you", true)
	p.eval(nil, `void new MutationObserver(() => window.progressed ||= /Preparing: \d+%%/.test(document.body.innerText)).observe(document.body, {subtree: true, childList: true})`)
	p.press("Connect")
	p.sees("Connected to St Mary")
	p.until("window.progressed === true")
	p.review("connected", true)
	if _, token, _ := strings.Cut(link, "#offer="); strings.Contains(relay.traffic.String(), token[len(token)-30:]) {
		p.t.Fatal("the relay has seen the offer's seed")
	}
}

func deliversAndCorrects(desk *person) {
	desk.press("Send…")
	desk.sends("first.hl7", records.Lab("A1", "31.1"))
	desk.press("Correct…")
	desk.sends("corrected.hl7", records.Lab("A1", "13.1"))
	desk.sees("Replaced")
	desk.press("Send…")
	desk.sends("someone else's.txt", []byte("not hers"))
	desk.sees("Sent: 3 records")
	desk.press("Retract…")
	desk.sees("may have read or saved it")
	desk.press("Retract")
	desk.sees("Retracted")
	desk.press("Send…")
	desk.sends("letter.txt", []byte("Dear Ada"))
	desk.sees("Sent: 4 records")
}

func readsWhatArrived(p *person) {
	p.sees("2 records new since your last visit")
	p.sees("Corrected")
	p.sees("Set apart")
	p.review("arrivals", true)
	p.press("Blood count")
	p.sees("13.1")
	p.review("correction", true)
	p.press("See the earlier one")
	p.sees("31.1")
	p.sees("has since corrected this")
	p.press("Records")
	p.press("someone else's")
	p.sees("sent in error")
	p.lacks("not hers")
	p.review("retracted", true)
	p.press("Records")
	p.unlocksAfterAReload()
	p.sees("Corrected")
	p.lacks("new since")
}

func asksAndReads(desk, p *person) {
	desk.press("Ask for records")
	desk.types("Why you need it", "Before your operation")
	desk.types("Lab result", " ")
	desk.press("Send request")
	desk.sees("Waiting for the patient")
	p.press("Requests")
	p.sees("They need: Lab result")
	p.review("question", true)
	p.press("Choose records")
	p.sees("Records that fit: 1")
	p.types("Blood count", " ")
	p.review("ticking", true)
	p.press("Go on")
	p.sees("Share this record?")
	p.press("Share")
	p.sees("Nobody is waiting")
	desk.sees("The patient has answered")
	desk.sees("You can read it")
	desk.review("patient", true)
	desk.press("Blood count")
	desk.press("Open it")
	desk.sees("13.1")
	desk.press("For providers")
	desk.sees("Ada Example")
	desk.review("patients", true)
}
