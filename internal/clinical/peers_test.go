package clinical

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/internal/clinical/hl7"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
)

func python[T any](t *testing.T, script string, paths []string) (result T) {
	interpreter := os.Getenv("MASKLEDGER_PYTHON")
	if interpreter == "" {
		t.Skip("MASKLEDGER_PYTHON names no Python with pydicom and python-hl7")
	}
	command := exec.Command(interpreter, append([]string{"-W", "ignore", script}, paths...)...)
	command.Stderr = os.Stderr
	must.Do(json.Unmarshal(must.Get(command.Output()), &result))
	return result
}

func samplesNamed(pattern string) []string {
	folder := os.Getenv("MASKLEDGER_SAMPLES")
	if folder == "" {
		return nil
	}
	return slices.Concat(must.Get(filepath.Glob(filepath.Join(folder, pattern))), must.Get(filepath.Glob(filepath.Join(folder, "*", pattern))))
}

// The files are those that come with pydicom, and any samples.
func TestDICOMIsReadAsPydicomReadsIt(t *testing.T) {
	type reading struct {
		Name, Description, Date, Study, Pixels string
		Rows, Columns                          int
	}
	files, drawn := python[map[string]*reading](t, "testdata/read_dicom.py", samplesNamed("*.dcm")), 0
	for path, want := range files {
		content := must.Get(os.ReadFile(path))
		view, about := viewOf(content), aboutOf(content)
		if want == nil { // pydicom refuses it, and we have not panicked
			continue
		}
		d, _ := parseDICOM(bytes.NewReader(content), false)
		got := reading{strings.TrimRight(d.text(tagPatientName), "="), d.text(tagStudyDescription), d.ascii(tagStudyDate), about.Study, want.Pixels, d.short(tagRows), d.short(tagColumns)}
		if image := view.Image; image != nil {
			if drawn++; image.Data != nil {
				content = image.Data
			}
			hash := sha256.New()
			for _, frame := range image.Frames {
				for _, span := range frame {
					hash.Write(content[span.Offset:][:span.Size])
				}
				hash.Write([]byte("|"))
			}
			got.Pixels = fmt.Sprintf("%x", hash.Sum(nil))
		} else if view.Problem == "" && view.Sections == nil {
			t.Errorf("%s shows nothing, and does not say why", path)
		}
		if got != *want {
			t.Errorf("%s\n got %+v\nwant %+v", path, got, *want)
		}
	}
	if t.Logf("%d files, %d of them drawn", len(files), drawn); drawn < 20 {
		t.Error("too few were drawn")
	}
}

func TestHL7IsReadAsPythonHL7ReadsIt(t *testing.T) {
	own := filepath.Join(t.TempDir(), "own.hl7")
	must.Do(os.WriteFile(own, bytes.Replace(records.Lab("1", "2"), []byte(` C:\tmp`), nil, 1), 0o600))
	type value struct {
		Segment, Field, Repetition, Component int
		Text                                  string
	}
	files, compared := python[map[string][]value](t, "testdata/read_hl7.py", append(samplesNamed("*.hl7"), own)), 0
	for path, values := range files {
		messages, _ := ParseHL7(must.Get(os.ReadFile(path)))
		segments := slices.Concat(messages...)
		for _, want := range values {
			repetitions := append(segments[want.Segment].All(want.Field), make([]hl7.Value, want.Repetition+1)...)
			if got := repetitions[want.Repetition].Component(want.Component); got != want.Text {
				t.Errorf("%s: got %.200q, want %.200v", path, got, want)
			}
			compared++
		}
	}
	if t.Logf("%d files, %d values", len(files), compared); compared < 50 {
		t.Error("too few were compared")
	}
}
