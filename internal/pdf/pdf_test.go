package pdf

import (
	"bytes"
	"compress/zlib"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
)

func streamOf(dictionary, content string) string {
	var out bytes.Buffer
	w := zlib.NewWriter(&out)
	must.Get(w.Write([]byte(content)))
	must.Do(w.Close())
	return "1 0 obj<<" + dictionary + ">>stream\n" + out.String() + "\nendstream endobj\n"
}

func TestScriptsAndLinksAreSwitchedOff(t *testing.T) {
	for file, want := range map[string]string{
		"<</S/JavaScript/JS(a)>>":         "<</S/XavaScript/JS(a)>>",
		"<</S/#4Aava#53cript>>":           "<</S/X4Aava#53cript>>",
		"<</S/URI/URI(http://a)/AA 4 0 R": "<</S/XRI/XRI(http://a)/XA 4 0 R",
		"/AA<</F 1>> /AA\xff /AAPL /URIs": "/XA<</F 1>> /AA\xff /AAPL /URIs",
	} {
		got := []byte(file)
		for _, offset := range must.Get(Disarm(got)) {
			got[offset] = 'X'
		}
		if string(got) != want {
			t.Errorf("%q became %q", file, got)
		}
	}
}

func TestWhatCannotBeCheckedIsRefused(t *testing.T) {
	const objects = "/Type/ObjStm/First 4/Filter/FlateDecode"
	must.Get(Disarm([]byte(streamOf(objects, "<</Type/Page>>"))))
	for _, file := range []string{
		"trailer<</Encrypt 1 0 R>>", streamOf(objects, "<</S/JavaScript>>"), streamOf("/First 4/Filter/FlateDecode", "<</S/URI>>"),
		streamOf(objects+"/DecodeParms<</Predictor 12>>", "a"), streamOf("/Type/ObjStm/Filter[/FlateDecode/LZWDecode]", "a"),
		streamOf(objects, strings.Repeat(" ", maxInflated+1)), "<<" + objects + ">>stream\nnot deflated",
	} {
		if _, err := Disarm([]byte(file)); err == nil {
			t.Errorf("%.80q passed", file)
		}
	}
}

var printed = streamOf("", "BT /F1 (other) Tj ET BT [<0001> -3 <00020003>] TJ ET") + streamOf("", "1 beginbfchar <0001> <004B> endbfchar 1 beginbfrange <0002> <0003> <0058> endbfrange")

func TestTextIsReadThroughEachFont(t *testing.T) {
	if readings := Readings([]byte(printed)); !strings.HasPrefix(readings[0], "other") || readings[1] != "KXY" {
		t.Fatalf("%q", readings)
	}
}

func FuzzPDF(f *testing.F) {
	f.Add([]byte(records.PDF))
	f.Add([]byte(printed))
	f.Fuzz(func(t *testing.T, file []byte) {
		Readings(file)
		offsets, _ := Disarm(file)
		for _, offset := range offsets {
			if file[offset-1] != '/' {
				t.Errorf("byte %d starts no name", offset)
			}
		}
	})
}
