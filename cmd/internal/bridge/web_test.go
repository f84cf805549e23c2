package bridge

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

func letter(patient, identifier, text string) string {
	return fmt.Sprintf(`{"resourceType": "DocumentReference", "status": "current", "masterIdentifier": {"system": "urn:a", "value": %q}, "subject": {"reference": "Patient/%s"},
		"description": "Letter about %[2]s", "type": {"coding": [{"system": "http://loinc.org", "code": "18842-5", "display": "Discharge summary"}]},
		"content": [{"attachment": {"contentType": "text/plain", "creation": "2020-02-03", "data": %q}}]}`, identifier, patient, base64.StdEncoding.EncodeToString([]byte(text)))
}

func transaction(resources ...string) string {
	return `{"resourceType": "Bundle", "type": "transaction", "entry": [{"request": {"method": "POST"}, "resource": ` + strings.Join(resources, `}, {"request": {"method": "POST"}, "resource": `) + `}]}`
}

func TestFHIRIsAllOrNothing(t *testing.T) {
	r, good := newRig(t), letter(number, "1", "one")
	must.Do(ledgertest.Connect(t.Context(), r.Desk, r.Owner(), "other"))
	for bad, cause := range map[string]string{
		letter("other", "2", "two"):                                                                          "more than one patient",
		strings.Replace(good, `"data"`, `"size": 4, "data"`, 1):                                              "size and hash",
		strings.Replace(good, `"data"`, `"url": "http://localhost:1/x", "unused"`, 1):                        "must be in attachment.data",
		strings.Replace(good, `"status"`, `"meta": {"security": [{"code": "HTEST"}]}, "status"`, 1):          "marked as a test",
		strings.Replace(good, `"status"`, `"securityLabel": [{"coding": [{"code": "HTEST"}]}], "status"`, 1): "marked as a test",
		strings.Replace(good, `"status"`, `"docStatus": "entered-in-error", "status"`, 1):                    "entered in error",
		letter(number, "1", "two"):        "has its masterIdentifier",
		`{"resourceType": "Observation"}`: "in entry 2",
	} {
		r.has(r.call(422, "POST /fhir", transaction(good, bad)), "OperationOutcome", cause)
	}
	r.has(r.call(422, "POST /fhir", strings.Replace(transaction(good), `"type"`, `"meta": {"security": [{"code": "HTEST"}]}, "type"`, 1)), "marked as a test")
	r.call(400, "POST /fhir", "{")
	r.call(415, "POST /fhir", "<Bundle/>", "Content-Type", "application/fhir+xml")
	r.call(413, "POST /fhir", transaction(slices.Repeat([]string{good}, maxEntries+1)...))
	if len(r.settled()) > 0 {
		t.Fatal("half of a transaction was stored")
	}
	for range 2 {
		r.call(200, "POST /fhir/", "\ufeff"+transaction(good, letter(number, "2", "two")))
	}
	r.call(201, "POST /fhir/DocumentReference", letter(number, "1", "not one"))
	r.call(200, "POST /fhir", transaction(letter(number, "3", "three"), letter(number, "2", "not two"), letter(number, "4", "four")))
	want := clinical.About{Title: "Discharge summary", Kind: "summary", Date: "2020-02-03", Code: "http://loinc.org|18842-5", Identifier: "urn:a|1"}
	if all := r.settled(); len(all) != 2 || all[0].About != want {
		t.Fatalf("%+v", all)
	}
	r.has(fmt.Sprint(r.entries()), "under its masterIdentifier", "document 2 of 3")
}

func TestAnotherServersPatientIsNotOurs(t *testing.T) {
	r := newRig(t)
	r.restart(func(c *Config) {
		c.Authorities = must.Get(ParseAuthorities([]string{"HOSP=", "https://ehr.example/fhir="}, "HOSP"))
	})
	for subject, status := range map[string]int{
		`"reference": "https://other.example/fhir/Patient/P-1001"`:                                422,
		`"reference": "Patient/P-1001", "identifier": {"system": "urn:other", "value": "P-1001"}`: 422,
		`"reference": "Patient/P-1001", "identifier": {"system": "urn:other", "value": "7"}`:      201,
		`"reference": "https://ehr.example/fhir/Patient/P-1001"`:                                  201,
		`"reference": "` + r.server.URL + `/fhir/Patient/P-1001"`:                                 201,
		`"reference": "Patient/P-1001/_history/2"`:                                                201,
	} {
		r.call(status, "POST /fhir/DocumentReference", strings.Replace(letter(number, "1", "one"), `"reference": "Patient/P-1001"`, subject, 1))
	}
	r.shareAll()
	for server, total := range map[string]int{"https://other.example/fhir": 0, "https://ehr.example/fhir": 1, r.server.URL + "/fhir": 1} {
		r.has(r.call(200, "GET /fhir/DocumentReference?patient="+server+"/Patient/P-1001", ""), fmt.Sprintf(`"total":%d,`, total))
	}
}

func TestAStudyIsFoundAsItWasCorrected(t *testing.T) {
	r := newRig(t)
	r.restart(func(c *Config) { c.Authorities = must.Get(ParseAuthorities([]string{"HOSP=", "OLD"}, "HOSP")) })
	r.stow(200, records.Slice(1))
	r.settled()
	r.stow(200, bytes.Replace(records.Slice(1), []byte("20040119"), []byte("20050119"), 1))
	r.shareAll()
	for query, count := range map[string]int{"StudyDate=20050119": 1, "StudyDate=20040119": 0, "PatientID=P-1001&IssuerOfPatientID=HOSP": 1, "IssuerOfPatientID=OLD": 0, "IssuerOfPatientID=other": 0} {
		if found := testnet.Decode[[]clinical.Attributes]([]byte(r.call(200, "GET /dicomweb/studies?"+query, ""))); len(found) != count {
			t.Errorf("%s: %v", query, found)
		}
	}
	study := studyOf(
		clinical.About{Title: "Report", Modality: "SR"}, clinical.About{Title: "A slice", Modality: "CT", Series: "1.2", Identifier: "1.2.1"},
		clinical.About{Title: "Chest", Modality: "CT", Identifier: "new"}, clinical.About{Title: "Head", Modality: "CT", Identifier: "old"})
	if study.Text(tagDescription) != "Chest" || study.Text(tagAccession) != "new" {
		t.Fatal(study)
	}
}

func TestASearchIsNeverWidened(t *testing.T) {
	r := newRig(t)
	r.call(201, "POST /fhir/DocumentReference", letter(number, "1", "one"))
	r.hl7(result("A", "1", "F"), "MSA|AA|")
	r.hl7(result("A", "2", "C"), "MSA|AA|")
	ids := r.shareAll()
	unfiled := r.Owner()
	strangers := r.Put(unfiled, r.Pool)
	r.Grant(unfiled, r.Lab, strangers)
	const find = "GET /fhir/DocumentReference?"
	for query, total := range map[string]int{
		"patient=P-1001": 3, "patient=Patient/P-1001&status=current": 2, "patient.identifier=P-1001&category=lab,imaging&status=superseded": 1,
		"patient=P-1001&type=http://loinc.org|18842-5&identifier=urn:a|1": 1, "patient=P-1001&type=other|18842-5": 0, "patient=P-1001&creation=ge2012&creation=lt2020-02-04": 1,
		"patient.identifier=urn:elsewhere|P-1001": 0, "patient=P-1002": 0, "patient.identifier=": 0,
		"patient=Patient/P-1001/_history/7": 3, "patient=Patient/7/_history/P-1001": 0, "patient=Group/P-1001": 0,
		"patient=" + r.server.URL + "/fhir/Patient/P-1001": 3, "patient=https://ehr.example/fhir/Patient/P-1001": 3,
	} {
		r.has(r.call(200, find+query, ""), fmt.Sprintf(`"total":%d,`, total))
	}
	r.has(r.call(200, find+"patient=P-1001&_count=2", ""), `"next"`, "_offset=2")
	for _, query := range []string{"", "status=current", "patient=P-1001&setting=x", "patient=P-1001&type:not=x", "patient=P-1001&date=yesterday", "patient=P-1001&date=ge2020-99", "patient=P-1001&patient=P-2", "patient=P-1001&_count=-1"} {
		r.call(400, find+query, "")
	}
	r.call(400, "GET /dicomweb/studies?ReferringPhysicianName=X", "")
	r.call(400, "GET /dicomweb/studies?StudyDate=2004-01-19", "")
	if history := must.Get(r.Patient.History(t.Context(), ids[0])); len(history) != 1 {
		t.Fatalf("a search has read: %+v", history)
	}
	r.call(404, "GET /fhir/Binary/"+strangers.String(), "")
}

func TestNothingIsServedOnceAccessHasEnded(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	r.stow(200, records.Slice(1))
	r.settled()
	r.call(201, "POST /fhir/DocumentReference", letter(number, "1", "one"))
	ids := r.shareAll()
	const frame = "GET /dicomweb/studies/1.2.3/series/1.2.3.4/instances/1.2.3.4.1/frames/1"
	r.call(200, frame, "")
	r.has(r.call(200, "GET /fhir/Binary/"+ids[1].String(), ""), "one")
	r.call(406, "GET /fhir/Binary/"+ids[1].String(), "", "Accept", "application/pdf")

	r.down.Store(true)
	r.call(503, frame, "")
	r.down.Store(false)
	must.Get(r.Patient.Revoke(ctx, ids[0], r.Lab.Name()))
	must.Do(r.Desk.Retract(ctx, number, ids[1]))
	for _, route := range []string{frame, "GET /dicomweb/studies/1.2.3", "GET /dicomweb/studies/1.2.3/metadata", "GET /fhir/Binary/" + ids[0].String(), "GET /fhir/DocumentReference/" + ids[0].String()} {
		r.call(404, route, "")
	}
	r.call(410, "GET /fhir/Binary/"+ids[1].String(), "")
	if found := r.call(200, "GET /dicomweb/studies", "") + r.call(200, "GET /dicomweb/studies/1.2.3/series", ""); found != "[][]" {
		t.Fatal(found)
	}
}

func TestATokenDoesOnlyWhatItIsFor(t *testing.T) {
	r := newRig(t)
	callers := Callers(r.config.Data)
	r.token = must.Get(callers.Add("lab", Caller{Send: true}, nil))
	r.stow(200, records.Slice(1))
	id := r.shareAll()[0].String()
	for _, path := range []string{"/fhir/Binary/" + id, "/fhir/DocumentReference/" + id, "/fhir/DocumentReference?patient=P-1001", "/fhir/Patient/P-1001", "/dicomweb/studies", "/dicomweb/studies/1.2.3"} {
		r.call(403, "GET "+path, "")
		r.call(401, "GET "+path, "", "Authorization", "Bearer ")
	}
	r.token = must.Get(callers.Add("viewer", Caller{Read: true}, nil))
	r.stow(403, records.Slice(2))
	r.call(200, "GET /fhir/Patient/P-1001", "")
	must.Do(callers.Remove("viewer"))
	r.call(401, "GET /fhir/Patient/P-1001", "")
}

func TestAStudyIsOneBundleAndLateInstancesAnother(t *testing.T) {
	r, image := newRig(t), func(series, number int) []byte { return records.Image("1.9", series, number, 8) }
	r.restart(func(c *Config) { c.QuietTime = time.Hour })
	r.stow(200, image(1, 1), image(2, 1))
	r.has(r.stow(202, image(1, 2), image(1, 1), image(1, 3)[:400], bytes.Replace(image(1, 4), []byte("P-1001"), []byte("P-1002"), 1)), "no whole DICOM file", "has no contact")
	r.stow(409, []byte("no DICOM"))
	r.call(400, "POST /dicomweb/studies", "--b\r\n\r\n"+string(image(1, 5)), "Content-Type", "multipart/related; boundary=b")
	r.restart(func(c *Config) { c.QuietTime = 0 })
	if all := r.settled(); len(all) != 1 || all[0].About.Study != "1.9" {
		t.Fatalf("%+v", all)
	}
	r.stow(200, image(2, 2))
	r.shareAll()
	for query, count := range map[string]int{"": 1, "PatientID=P-10*&00080020=20040101-20040131&ModalitiesInStudy=MR,CT": 1, "PatientName=*1001&includefield=all": 1, "StudyDate=2005-": 0, "PatientID=P-1": 0, "offset=1": 0, "AccessionNumber=7": 0} {
		if found := testnet.Decode[[]clinical.Attributes]([]byte(r.call(200, "GET /dicomweb/studies?"+query, ""))); len(found) != count {
			t.Errorf("%s: %v", query, found)
		}
	}
	for path, count := range map[string]int{"series": 2, "instances": 4, "series/1.9.2/instances?InstanceNumber=2": 1, "series/1.9.1/metadata": 2} {
		if found := testnet.Decode[[]clinical.Attributes]([]byte(r.call(200, "GET /dicomweb/studies/1.9/"+path, ""))); len(found) != count {
			t.Errorf("%s: %v", path, found)
		}
	}
	r.has(r.call(200, "GET /dicomweb/studies/1.9", ""), string(image(1, 1)), string(image(2, 2)))
	const instance = "GET /dicomweb/studies/1.9/series/1.9.1/instances/1.9.1.2"
	r.has(r.call(200, instance+"/frames/1", ""), "transfer-syntax="+explicitLittle+"\r\n\r\n"+string(image(1, 2)[len(image(1, 2))-128:])+"\r\n--")
	r.call(404, instance+"/frames/2", "")
	r.call(406, instance, "", "Accept", `multipart/related; type="application/dicom"; transfer-syntax=1.2.840.10008.1.2.4.50`)

	must.Do(ledgertest.Connect(t.Context(), r.Desk, r.Patient, "a second number"))
	r.shareAll()
	r.call(200, instance, "")
	forger := r.Owner()
	must.Do(ledgertest.Connect(t.Context(), r.Desk, forger, "forger"))
	r.Grant(forger, r.Lab, must.Get(forger.Put(t.Context(), client.FileOf("x.dcm", image(1, 2)), client.PutOptions{Pool: r.Pool})))
	r.call(409, instance, "")
}

func TestItServesATeamsContacts(t *testing.T) {
	r, ctx, key := newRig(t), t.Context(), crypto.NewSeed()
	r.Stewards()
	admin := r.Client("hospital-b-admin").Admin()
	must.Do(errors.Join(admin.CreateTeam(ctx, key, "radiology"), admin.AddMember(ctx, key, "radiology", r.Lab.Name())))
	team := must.Get(r.Lab.Desk(ctx, "radiology"))
	must.Do(ledgertest.Connect(ctx, team, r.Patient, "urn:mrn|7 a"))
	id := r.bridge.idOf("urn:mrn|7 a")
	r.call(201, "POST /fhir/DocumentReference", letter(id, "1", "for the team"))
	record := r.settled()[0]
	r.Stand(r.Patient, team.Name(), time.Hour, record.ID)
	r.has(r.call(200, "GET /fhir/DocumentReference?patient="+id, ""), record.ID.String())
	r.has(r.call(200, "GET /fhir/Binary/"+record.ID.String(), ""), "for the team")
	connectAtOwnDesk := func(born string) *client.Owner {
		patient := r.Owner()
		must.Get(patient.Accept(ctx, must.Get(r.Offer(client.Offer{Number: "urn:mrn|7 a", Born: born, Replace: true})), born))
		return patient
	}
	connectAtOwnDesk(testnet.Born)
	r.has(r.call(200, "GET /fhir/DocumentReference?patient="+id, ""), `"total":1,`)
	another := connectAtOwnDesk("1999-01-01")
	r.has(r.call(200, "GET /fhir/DocumentReference?patient="+id, ""), `"total":0,`)

	must.Do(another.EndContact(ctx, r.Lab.Name(), "")) // the hospital still means that person by the number
	r.restart(func(*Config) {})
	r.has(r.call(200, "GET /fhir/Patient/"+id, ""), "1999-01-01")
	r.has(r.call(200, "GET /fhir/DocumentReference?patient="+id, ""), `"total":0,`)
	r.call(422, "POST /fhir/DocumentReference", letter(id, "2", "not for the team's patient"))
	must.Get(r.Offer(client.Offer{Number: "urn:mrn|7 a", Born: "1999-01-01", Replace: true}))
	r.call(404, "GET /fhir/Patient/"+id, "")
	r.has(r.call(200, "GET /fhir/DocumentReference?patient="+id, ""), `"total":0,`)
	r.call(422, "POST /fhir/DocumentReference", letter(id, "3", "nor while the offer is open"))

	must.Do(r.Desk.End(ctx, "urn:mrn|7 a"))
	r.call(200, "GET /fhir/Binary/"+record.ID.String(), "")
	must.Do(admin.RemoveMember(ctx, "radiology", r.Lab.Name()))
	r.call(404, "GET /fhir/Binary/"+record.ID.String(), "")
}

// With MASKLEDGER_SAMPLES, each public sample must be understood, although its patient has no contact.
func TestPublicSamplesAreUnderstood(t *testing.T) {
	paths := must.Get(filepath.Glob(filepath.Join(os.Getenv("MASKLEDGER_SAMPLES"), "interop", "*.*")))
	if len(paths) == 0 {
		t.Skip("MASKLEDGER_SAMPLES names no samples")
	}
	r := newRig(t)
	r.restart(func(c *Config) { c.AllowTests = true })
	for _, path := range paths {
		switch content, name := must.Get(os.ReadFile(path)), filepath.Base(path); {
		case strings.HasSuffix(name, ".hl7"):
			_, err := r.bridge.readHL7(content)
			must.Do(err)
		case strings.HasSuffix(name, ".dcm"):
			must.Get(json.Marshal(must.Get(clinical.ReadInstance(bytes.NewReader(content), vrOf)).Attributes))
		case strings.HasPrefix(name, "iti"):
			r.has(r.call(422, map[bool]string{true: "POST /fhir", false: "POST /fhir/DocumentReference"}[name[3] == '6'], string(content)), errNoContact.cause)
		}
	}
}

func FuzzInstance(f *testing.F) {
	f.Add(records.Slice(1))
	f.Fuzz(func(t *testing.T, file []byte) {
		instance, err := clinical.ReadInstance(bytes.NewReader(file), vrOf)
		must.Get(json.Marshal(instance.Attributes))
		for _, span := range slices.Concat(instance.Frames...) {
			if err != nil || span.Offset+span.Size > int64(len(file)) {
				t.Fatal(span, err)
			}
		}
	})
}
