package clinical

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/maskledger/maskledger/test/must"
)

func aboutOf(content []byte) About {
	var d Describer
	for rest := content; len(rest) > 0; rest = rest[min(len(rest), 5000):] {
		must.Get(d.Write(rest[:min(len(rest), 5000)]))
	}
	return d.About()
}

func viewOf(content []byte) View { return must.Get(Read(bytes.NewReader(content))) }

func samples(t testing.TB) string {
	folder := os.Getenv("MASKLEDGER_SAMPLES")
	if folder == "" {
		t.Skip("MASKLEDGER_SAMPLES names no folder of public records")
	}
	return folder
}

func TestThePublicSamples(t *testing.T) {
	for name, want := range map[string][3]string{
		"ct-slice.dcm":                     {"CT scan: e+1", Imaging, "2004-01-19"},
		"fhir-bundle.json":                 {"Health history", Summary, "2019-09-16"},
		"fhir-patients.ndjson":             {"Patient details", Other, ""},
		"lab-result.hl7":                   {"CBC W Auto Differential panel in Blood", Lab, "2011-01-03"},
		"transfer-summary.ccda":            {"Transfer Summary", Summary, "2013-09-21"},
		"interop/cda-embedded-pdf.ccda":    {"Personal Advance Care Document", Report, "2014-07-31"},
		"interop/deflated.dcm":             {"Medical image", Imaging, ""},
		"interop/ips-minimal.json":         {"Patient Summary as of December 11, 2020 14:30", Summary, "2020-12-11"},
		"interop/iti105.json":              {"Document", Report, ""},
		"interop/iti65-binary.json":        {"Medicationlist", Summary, "2020-06-29"},
		"interop/iti65-fhir-document.json": {"Discharge Summary", Summary, "2013-02-01"},
		"interop/mdm-embedded-html.hl7":    {"mriReport", Report, "2006-12-24"},
		"interop/mdm-replacement.hl7":      {"TransthoracicEcho", Report, "2008-01-31"},
		"interop/mr-big-endian.dcm":        {"MRI scan", Imaging, "2004-08-26"},
		"interop/mr-implicit.dcm":          {"MRI scan", Imaging, "2004-08-26"},
		"interop/name-japanese.dcm":        {"Medical image", Imaging, ""},
		"interop/name-latin1.dcm":          {"Medical image", Imaging, ""},
		"interop/oru-corrected.hl7":        {"SARS-CoV-2 (COVID-19) Ag [Presence] in Respiratory specimen by Rapid immunoassay", Lab, "2021-06-04"},
		"interop/oru-embedded-pdf.hl7":     {"TEST: Sanger Sequencing", Lab, "2025-08-14"},
		"interop/oru-latin1.hl7":           {"NB Screen Panel Patient AHIC", Lab, "2024-02-08"},
		"interop/us-jpeg-multiframe.dcm":   {"Ultrasound scan", Imaging, "2016-05-03"},
	} {
		content := must.Get(os.ReadFile(filepath.Join(samples(t), name)))
		if about := aboutOf(content); [3]string{about.Title, about.Kind, about.Date} != want {
			t.Errorf("%s: %+v", name, about)
		}
		if view := viewOf(content); view.Problem != "" || (view.Image == nil && len(view.Sections) == 0) {
			t.Errorf("%s shows nothing: %s", name, view.Problem)
		}
	}
}

func BenchmarkDescribing(b *testing.B) {
	for _, path := range must.Get(filepath.Glob(filepath.Join(samples(b), "*-*.*"))) {
		content := must.Get(os.ReadFile(path))
		b.Run(filepath.Base(path), func(b *testing.B) {
			for b.Loop() {
				aboutOf(content)
			}
		})
	}
}
