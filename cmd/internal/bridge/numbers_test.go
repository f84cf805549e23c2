package bridge

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

func TestAuthoritiesChooseTheNumber(t *testing.T) {
	b := &Bridge{Config: Config{Authorities: must.Get(ParseAuthorities([]string{"urn:oid:1.2=mrn", "HOSP=", "OLD"}, "HOSP"))}}
	for given, want := range map[string]any{
		"9^^^SSA~1^^^HOSP~2^^^X&1.2":  "mrn|2",
		"3":                           "3",
		"4^^^OLD":                     "OLD|4",
		`5^^^SSA~mrn\F\2`:             errNoNumber,
		"1^^^HOSP~2":                  errTwoPatients,
		"5^^^HOSP^AN~1^^^HOSP^MR":     "1",
		"1^^^HOSP^MR~123456789^^^^SS": "1",
		"9^^^ZZ^MR~1^^^^SS":           errNoNumber,
		"9^^^ZZ^MR~1^^^^PI":           "1",
		"9^^^ZZ^MR~4^^^OLD^NH":        "OLD|4",
		"1^^^^MRN~9^^^ZZ":             "1",
		"1^^^HOSP^MRN~2":              errTwoPatients,
		"9^^^ZZ^MRN~1^^^^SS":          errNoNumber,
		"1^^^^NI":                     "1",
		"1^^^HOSP^MR~2^^^HOSP^MR":     errTwoPatients,
	} {
		item, err := b.readHL7([]byte(strings.Replace(document("T02", "D", ""), number, given, 1)))
		if refusal, isError := want.(error); (isError && !errors.Is(err, refusal)) || (!isError && item.Number != want) {
			t.Errorf("%s: %q, %v, want %v", given, item.Number, err, want)
		}
	}
}

// connectAll gives a patient for each number, and has each share a study.
func (r *rig) connectAll(numbers ...string) map[string]*client.Owner {
	patients := map[string]*client.Owner{}
	for at, number := range numbers {
		patients[number] = r.Owner()
		must.Do(ledgertest.Connect(r.Context(), r.Desk, patients[number], number))
		image := client.FileOf("a.dcm", records.Image(fmt.Sprint("1.", at), 1, 1, 8))
		r.Grant(patients[number], r.Lab, must.Get(patients[number].Put(r.Context(), image, client.PutOptions{Pool: r.Pool})))
	}
	return patients
}

func (r *rig) withAuthorities(bare string, settings ...string) {
	r.restart(func(c *Config) { c.Authorities = must.Get(ParseAuthorities(settings, bare)) })
}

func letterAbout(subject reference, text string) string {
	return strings.Replace(letter(number, text, text), `{"reference": "Patient/P-1001"}`, string(wire.Encode(subject)), 1)
}

func TestASubjectThatTheBridgeGaveMeansThatPatient(t *testing.T) {
	r := newRig(t)
	patients := r.connectAll("100", "HOSP|100", "urn:mrn|100", "St Mary|100")
	for round, settings := range [][]string{{""}, {"HOSP", "HOSP"}, {"", "HOSP="}, {"1.2", "1.2=urn:mrn"}, {"", "A=HOSP", "HOSP=urn:mrn"}} {
		r.withAuthorities(settings[0], settings[1:]...)
		for number, patient := range patients {
			letters, before := []string{letterAbout(r.bridge.subjectOf(number), fmt.Sprint(round))}, len(must.Get(patient.Records(t.Context())))
			if id := r.bridge.idOf(number); strings.HasPrefix(id, hashedPrefix) {
				contained := `"contained": [` + r.call(200, "GET /fhir/Patient/"+id, "") + `], "subject"`
				letters = append(letters, strings.Replace(letterAbout(reference{Reference: "#" + id}, fmt.Sprint("enclosing ", round)), `"subject"`, contained, 1))
			}
			for _, letter := range letters {
				r.call(201, "POST /fhir/DocumentReference", letter)
			}
			r.settled()
			if got := len(must.Get(patient.Records(t.Context()))) - before; got != len(letters) {
				t.Fatalf("with %q, %s got %d of %d letters", settings, number, got, len(letters))
			}
		}
	}
	r.withAuthorities("HOSP", "HOSP")
	mixed := reference{Reference: r.bridge.subjectOf("urn:mrn|100").Reference, Identifier: token{System: "HOSP", Value: "100"}}
	r.has(r.call(422, "POST /fhir/DocumentReference", letterAbout(mixed, "mixed")), errTwoPatients.cause)
}

func TestAnOldIdentifierIsNoSecondPatient(t *testing.T) {
	r := newRig(t)
	r.withAuthorities("", "HOSP=")
	const subject = `"contained": [{"resourceType": "Patient", "id": "p", "identifier": [{"use": "old", "system": "HOSP", "value": "99"}, {"system": "HOSP", "value": "P-1001"}]}], "subject": {"reference": "#p"}`
	r.call(201, "POST /fhir/DocumentReference", strings.Replace(letter(number, "1", "one"), `"subject": {"reference": "Patient/P-1001"}`, subject, 1))
	if len(r.settled()) != 1 {
		t.Fatal(r.entries())
	}
}

func TestAnIssuerMayBeNamedByItsOIDAlone(t *testing.T) {
	r := newRig(t)
	r.withAuthorities("HOSP", "HOSP=", "1.23=")
	issuedBy := func(oid string) []byte {
		const birthDate = "\x10\x00\x30\x00DA"
		qualifiers := "\x10\x00\x24\x00SQ\x00\x00\x18\x00\x00\x00" + "\xfe\xff\x00\xe0\x10\x00\x00\x00" + "\x40\x00\x32\x00UT\x00\x00\x04\x00\x00\x00" + oid
		return bytes.Replace(records.Slice(1), []byte(birthDate), []byte(qualifiers+birthDate), 1)
	}
	r.has(r.stow(409, issuedBy("9.99")), errNoNumber.cause)
	r.withAuthorities("", "1.23=")
	r.stow(200, issuedBy("1.23"))
}

func TestASearchForStudiesByABareNumberIsOfItsAuthority(t *testing.T) {
	r := newRig(t)
	r.connectAll("HOSP|100", "OLD|100")
	r.withAuthorities("HOSP", "HOSP", "OLD")
	for query, want := range map[string]string{"PatientID=100": "[HOSP]", "PatientID=100&IssuerOfPatientID=OLD": "[OLD]", "PatientID=10*": "[HOSP OLD]", "": "[HOSP OLD]"} {
		found := testnet.Decode[[]clinical.Attributes]([]byte(r.call(200, "GET /dicomweb/studies?"+query, "")))
		if got := fmt.Sprint(lists.Map(found, func(study clinical.Attributes) string { return study.Text(tagIssuer) })); got != want {
			t.Errorf("%s: %s", query, got)
		}
	}
}
