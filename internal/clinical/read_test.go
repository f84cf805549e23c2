package clinical

import (
	"archive/tar"
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
)

func shown(content []byte) string { return string(must.Get(json.Marshal(viewOf(content)))) }

func requireShown(t *testing.T, content []byte, wanted ...string) {
	t.Helper()
	got := shown(content)
	for _, want := range wanted {
		if absent, negated := strings.CutPrefix(want, "not "); strings.Contains(got, absent) == negated {
			t.Errorf("want %s in %.3000s", want, got)
		}
	}
}

func TestEachFormatIsDescribed(t *testing.T) {
	for want, content := range map[About][]byte{
		{Title: "Blood count", Kind: Lab, Date: "2011-01-03", Code: "http://loinc.org|57021-8", Identifier: "order-1"}:                                        records.Lab("order-1", "12.5"),
		{Title: "Discharge letter", Kind: Summary, Date: "2013-09-21", Code: "http://loinc.org|18842-5", Identifier: "1.2.3|letter-1"}:                        []byte(records.CDA),
		{Title: "Lipids", Kind: Lab, Date: "2020-02-03"}:                                                                                                      []byte(records.FHIR),
		{Title: "CT scan: Chest", Kind: Imaging, Date: "2004-01-19", Identifier: "1.2.3.4.7", Modality: "CT", Study: "1.2.3", Series: "1.2.3.4", Instance: 7}: records.Slice(7),
		{Title: "CT scan: Chest", Kind: Imaging, Date: "2004-01-19", Modality: "CT", Study: "1.2.3"}:                                                          bundleOf("readme.txt", "text", "a/IM1", string(records.Slice(1))),
		{}: []byte(`{"name": "not FHIR"}`),
	} {
		if got := aboutOf(content); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestAnAboutNeverNamesThePatient(t *testing.T) {
	for want, content := range map[string]string{
		"Discharge summary": strings.Replace(records.CDA, "Discharge letter", "Letter about Mrs TESTPATIENT", 1),
		"Hemoglobin":        strings.NewReplacer("Blood count", "Panel of P-1001", "order-1", "P-1001-a").Replace(string(records.Lab("order-1", "1"))),
		"Document":          strings.Replace(records.FHIR, "Lipids", "Testpatient's lipids", 1),
		"CT scan":           strings.Replace(string(records.Slice(1)), "Chest ", "Sample", 1),
	} {
		if about := aboutOf([]byte(content)); about.Title != want || strings.Contains(about.Identifier, "1001") {
			t.Errorf("%+v, want the title %q", about, want)
		}
	}
}

func TestAResultIsShownAsItsSenderWroteIt(t *testing.T) {
	message := string(records.Lab("order-1", "12.50"))
	want := []string{`"name":"Hemoglobin","value":"12.50","unit":"g/dL","range":"13 to 18","flag":"L (low)"`, `"unit":"µmol/L"`, `"unit":"10^9/L"`, `"value":"\u003c0.5"`, `first\nsecond | \u0026 C:\\tmp`}
	utf16 := []byte{0xff, 0xfe}
	for _, r := range message {
		utf16 = append(utf16, byte(r), 0)
	}
	for _, saved := range []string{
		message, strings.ReplaceAll(message, "µ", "\xb5"), strings.ReplaceAll(message, "\r", "\r\n"), "\ufeff" + strings.ReplaceAll(message, "\r", "\n"),
		"\x0b" + message + "\x1c\r", "FHS|^~\\&\rBHS|^~\\&\r" + message + "BTS|1\r", string(utf16),
	} {
		requireShown(t, []byte(saved), want...)
	}
	requireShown(t, []byte(strings.NewReplacer("|", "#", "^", "@").Replace(message)), `"value":"12.50","unit":"g/dL"`)
	requireShown(t, []byte(strings.Replace(message, "|L|||F", "|L|||W", 1)), "marked as wrong by the sender")
	requireShown(t, []byte(message+"PID|2||9||Other^Someone\rOBX|1|NM|x||1\r"), "What follows is about Someone Other")
	requireShown(t, []byte("MSH|^~\\&|||||||ORU^R01|||2.5||||||8859/5\rOBX|1|ST|x||\xb4\xd0\r"), `"value":"Да"`)
	requireShown(t, []byte("5 \xb5mol/L\r\x80 2"), `"verbatim":"5 µmol/L\n€ 2"`)
}

func TestDocumentsBecomeTextAndTables(t *testing.T) {
	requireShown(t, []byte(records.CDA), `"title":"Allergies"`, `{"text":"Penicillin"}`, `{"text":"Substance","header":true}`, "[struck out: Codeine]", "4 x 10^9")
	requireShown(t, []byte(records.CDA[:len(records.CDA)-80]), "Penicillin", "cut short")
	requireShown(t, []byte(records.FHIR), `"value":"5.10","unit":"mmol/L","range":"up to 5 mmol/L","flag":"H (high)"`)
	requireShown(t, []byte(`{"resourceType":"Condition","code":{"text":"Asthma"},"verificationStatus":{"coding":[{"code":"refuted"}]}}`+"\n"+
		`{"resourceType":"AllergyIntolerance","type":"allergy","category":["food"],"code":{"text":"Nuts"}}`), "refuted", "Nuts")
	requireShown(t, []byte(`{"resourceType":"DocumentReference","content":[{"attachment":{"url":"https://example.org/x"}}]}`), "is not fetched", "not example.org")
	requireShown(t, []byte(records.HostileHTML), "All is well", "not alert", "not /leak")
	requireShown(t, []byte("MSH|^~\\&\rOBX|1|ED|x||^^text/html^Base64^"+base64.StdEncoding.EncodeToString([]byte(records.HostileHTML))), `"attachment":{"title":"x","data":"PCF`)
	requireShown(t, []byte(`<!DOCTYPE x [<!ENTITY a SYSTEM "file:///etc/passwd">]><ClinicalDocument><title>&a;</title></ClinicalDocument>`), "damaged", "not root:")
}

func bundleOf(namesAndContents ...string) []byte {
	var out bytes.Buffer
	archive := tar.NewWriter(&out)
	for rest := namesAndContents; len(rest) > 0; rest = rest[2:] {
		must.Do(archive.WriteHeader(&tar.Header{Name: rest[0], Size: int64(len(rest[1]))}))
		must.Get(archive.Write([]byte(rest[1])))
	}
	must.Do(archive.Close())
	return out.Bytes()
}

func TestABundleIsAFolder(t *testing.T) {
	long := "../" + strings.Repeat("long/", 40) + "b.txt"
	bundle := bundleOf("a/IM1", string(records.Slice(3)), long, "second")
	files := viewOf(bundle).Files
	if last := files[1]; files[0].About.Instance != 3 || last.Path != long[3:] || string(bundle[last.Span.Offset:][:last.Span.Size]) != "second" {
		t.Fatalf("%+v", files)
	}
}

func TestWhatCannotBeShownSaysWhy(t *testing.T) {
	slice := records.Slice(1)
	for want, content := range map[string]string{
		"it is empty":           "",
		"not a kind of file":    "\x00\x01\x02\x03",
		"larger than the 2 MB":  strings.Repeat("text ", maxPlain),
		"larger than the 32 MB": "MSH|^~\\&|" + strings.Repeat("x", maxDocument),
		"only its start":        "MSH|^~\\&\r" + strings.Repeat("ZZZ\r", 200_000),
		"no result":             "MSH|^~\\&|||||||ADT^A01\r",
		"too many entries":      `{"resourceType":"Bundle","entry":[` + strings.Repeat("{},", maxObjects) + "{}]}",
		"JSON is damaged":       `{"resourceType":"Bundle","entry":` + strings.Repeat("[", 20_000),
		"XML is damaged":        "<ClinicalDocument>" + strings.Repeat("<a>", 1000),
		"HTML is nested":        "<html>" + strings.Repeat("<div>", 1000),
		"DICOM file is damaged": string(slice[:len(slice)-1]),
		"PDF is cut short":      records.PDF[:100],
	} {
		if problem := viewOf([]byte(content)).Problem; !strings.Contains(problem, want) {
			t.Errorf("got %q, want %q", problem, want)
		}
	}
	broken := errors.New("the source broke")
	if _, err := Read(io.MultiReader(bytes.NewReader(slice[:200]), iotest.ErrReader(broken))); !errors.Is(err, broken) {
		t.Errorf("a source's failure passed for the file's: %v", err)
	}
}

func TestADescriberHoldsOnlyWhatItNeeds(t *testing.T) {
	for most, start := range map[int]string{sniffSize: "\x00\x01", HeaderSize: string(records.Slice(1))} {
		var d Describer
		must.Get(io.Copy(&d, strings.NewReader(start+strings.Repeat("\x00", 3*HeaderSize))))
		if len(d.head) != most {
			t.Errorf("it holds %d bytes, not %d", len(d.head), most)
		}
	}
}

func fuzz(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if about := aboutOf(content); about.Title != "" && about != about.Tidy() {
			t.Errorf("%+v breaks the rules", about)
		}
		view := viewOf(content)
		must.Get(json.Marshal(view))
		if view.Image != nil && view.Image.Data == nil {
			for _, frame := range view.Image.Frames {
				if last := frame[len(frame)-1]; last.Offset+last.Size > int64(len(content)) {
					t.Errorf("a frame lies outside the file: %v", last)
				}
			}
		}
	})
}

func FuzzHL7(f *testing.F) {
	fuzz(f, string(records.Lab("1", "2")), "MSH|^~\\&\rTXA|1|DS\rOBX|1|ED|x||^^^Base64^AAAA")
}
func FuzzFHIR(f *testing.F) {
	fuzz(f, records.FHIR, `{"resourceType":"Composition","section":[{"text":{"div":"<p>a"}}]}`)
}
func FuzzMarkup(f *testing.F) { fuzz(f, records.CDA, records.HostileHTML) }
func FuzzDICOM(f *testing.F) {
	fuzz(f, string(records.Slice(1)), string(bundleOf("a", string(records.Slice(1)))))
}
