package cli

import (
	"os"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

const lab = testnet.Lab

func (s *shell) connect(provider, number string) {
	s.Helper()
	s.run(0, provider, "register")
	link := s.run(0, provider, "contact", "offer", "--patient", number, "--name", "Ada", "--born", testnet.Born)
	s.run(0, patient, "contact", "accept", link, "--born", testnet.Born)
}

func TestTheWordsOfAnOffer(t *testing.T) {
	s, offer := newShell(t), []string{"contact", "offer", "--patient", "4711", "--name", "Ada \x1b[2J", "--born", testnet.Born}
	s.run(exitNoAccess, lab, offer...)
	s.has(s.stderr, "maskledger register")
	s.run(0, lab, "register")
	link := s.run(0, lab, append(offer, "--url", "https://relay.example.org/", "--qr", "offer.png")...)
	if !strings.HasPrefix(link, "https://relay.example.org/#offer=") || strings.ContainsAny(link, " \n") || len(must.Get(os.ReadFile("offer.png"))) == 0 {
		t.Fatal(link)
	}
	s.has(s.run(0, lab, "contact", "ls"), "offered until")
	s.run(exitNoAccess, lab, "deposit", "--patient", "4711", "offer.png")
	s.has(s.stderr, "not accepted yet")
	s.run(exitFailure, patient, "contact", "accept", link[:len(link)-2], "--born", testnet.Born)
	s.run(exitNoAccess, patient, "contact", "accept", link, "--born", "1961-06-16")
	s.run(exitFailure, patient, "contact", "accept", link, "--born", "15/06/1961")
	s.has(s.stderr, "year-month-day")
	must.Do(os.WriteFile("mail.txt", []byte("\ufeffDear Ada,\r\n\r\nplease open <"+link+">.\r\n"), 0o600))
	if said := s.run(0, patient, "contact", "accept", "mail.txt", "--born", testnet.Born); !strings.HasPrefix(said, "Connected to HospitalBMSP") || strings.Contains(said, "\x1b") {
		t.Fatal(said)
	}
	s.run(exitFailure, insurer, "contact", "accept", link, "--born", testnet.Born)
	s.has(s.stderr, "ask the hospital for a new one")
	s.run(exitFailure, lab, offer...)
	s.has(s.stderr, "--replace")
	s.has(s.run(0, patient, "contact", "ls"), "room for 512")
	s.run(exitFailure, lab, "ls", "--patient", "")
	s.run(exitUsage, lab, "get", "--all", "--team", "cardiology")
	s.run(0, patient, "contact", "end", "HospitalBMSP")
	s.has(s.run(0, lab, "contact", "ls", "--patient", " 4711 ", "--json"), `"state": "ended"`)
}

func TestTheWordsOfDeliveries(t *testing.T) {
	s := newShell(t)
	s.connect(lab, "4711")
	s.connect(insurer, "urn:policy|9")
	for name, value := range map[string]string{"first.hl7": "13.1", "corrected.hl7": "14.2", "wrong.hl7": "9.9"} {
		must.Do(os.WriteFile(name, records.Lab("A1", value), 0o600))
	}
	first, wrong, _ := strings.Cut(s.run(0, lab, "deposit", "--patient", "4711", "first.hl7", "wrong.hl7"), "\n")
	s.has(s.run(0, lab, "deposit", "--patient", "4711", "first.hl7"), first)
	s.has(s.stderr, "Delivered before")
	s.run(exitFailure, lab, "deposit", "--patient", "4712", "first.hl7")
	corrected := s.run(0, lab, "deposit", "--patient", "4711", "corrected.hl7", "--replaces", first[:8])
	s.run(exitFailure, insurer, "retract", wrong, "--patient", "urn:policy|9")
	s.run(0, lab, "retract", wrong[:8], "--patient", "4711")
	for _, want := range []string{"replaced by " + corrected[:12], "retracted"} {
		s.has(s.run(0, lab, "ls", "--patient", "4711"), want)
	}
	s.has(s.run(0, patient, "ls"), "(sent in error) HospitalBMSP")
	s.run(exitNoAccess, patient, "get", wrong)
	s.run(0, patient, "get", "--all", "-o", "mine")
	s.has(s.stderr, "Left out "+wrong[:12])

	s.run(0, insurer, "request", "--patient", "urn:policy|9", "--purpose", "Claim 12", "--kind", "lab")
	s.has(s.run(0, patient, "requests"), "[lab] Claim 12")
	s.run(0, patient, "deny", "--to", "InsurerMSP")
	s.has(s.run(0, insurer, "ls", "--patient", "urn:policy|9"), "declined")
	s.run(exitNoAccess, insurer, "get", "--patient", "urn:policy|9", "--all", "-o", "chart")
	s.run(0, insurer, "request", "--patient", "urn:policy|9", "--purpose", "Claim 13")
	s.run(0, patient, "grant", "--all", "--to", "InsurerMSP")
	s.has(s.stderr, "That answers 1 question")
	s.has(s.run(0, insurer, "ls", "--patient", "urn:policy|9"), "(replaced by "+corrected[:12])
	s.run(0, insurer, "get", "--patient", "urn:policy|9", "--all", "-o", "chart")
	if saved := must.Get(os.ReadDir("chart")); len(saved) != 2 {
		t.Fatal(saved)
	}
	s.run(0, patient, "erase", wrong, "--yes")
	s.has(s.run(0, lab, "ls", "--patient", "4711"), "erased by the patient")
	for _, args := range [][]string{{"contact", "ls"}, {"ls", "--patient", "4711"}, {"request", "--patient", "4711", "--withdraw"}, {"contact", "end", "--patient", "4711"}} {
		if output := s.run(0, lab, append(args, "--json")...); !strings.ContainsAny(output[:1], "[{") || strings.Contains(output, "null") {
			t.Errorf("%v: %s", args, output)
		}
	}
}
