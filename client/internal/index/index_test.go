package index

import (
	"bytes"
	"os"
	"testing"
	"time"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

func sample() Contents {
	published := time.UnixMilli(1_800_000_000_123).UTC()
	info := Info{ID: ledger.ID{1}, Pool: "standard", Name: "labs/Röntgen.dcm", Type: "application/dicom", Size: 7, Published: published, Block: 3}
	deposit := info
	deposit.ID, deposit.Origin = ledger.ID{2}, &ledger.Identity{Organisation: "LabMSP", CommonName: "lab"}
	return Contents{
		Entries: []*Entry{NewEntry(info, wire.Stamp{9}, Detail{}), NewEntry(deposit, wire.Stamp{8}, Detail{Parties: []wire.Party{{Provider: "A/b"}}, Label: "label"}), {ID: ledger.ID{3}}},
		Endings: []Ending{{Record: ledger.ID{1}, Provider: "A/b", Began: published, Back: true}},
		Marks:   []byte("marks"),
	}
}

type oneNote struct{ content []byte }

func (o *oneNote) Load(string) ([]byte, error) { return o.content, nil }

func (o *oneNote) Save(_ string, content []byte) error {
	o.content = content
	return nil
}

// Entries can be read again from the ledger, and these must be: their release knew no about. Endings cannot.
func TestAReleasedIndexOpens(t *testing.T) {
	shelf := &oneNote{must.Get(os.ReadFile("testdata/index-1"))}
	file := Open(shelf, crypto.Seed{1}, ledger.Hash{2}, "owner", ledger.Trust{})
	isWhole := func(got Contents) bool {
		return bytes.Equal(encode(got, ledger.Hash{}), encode(sample(), ledger.Hash{})) && got.Entries[1].Detail().Origin.Name() == "LabMSP/lab"
	}
	stored, _, err := decode(file.note.LoadBytes())
	if err != nil || !isWhole(stored) {
		t.Fatalf("%+v: %v", stored, err)
	}
	kept := Contents{Entries: []*Entry{{ID: ledger.ID{1}}, {ID: ledger.ID{2}}, {ID: ledger.ID{3}}}, Endings: sample().Endings}
	if got := file.Load(); !bytes.Equal(encode(got, ledger.Hash{}), encode(kept, ledger.Hash{})) {
		t.Fatalf("%+v", got)
	}
	if file.Save(stored); !isWhole(file.Load()) {
		t.Fatalf("%+v", file.Load())
	}
	otherRoots := ledger.Trust{Roots: ledger.Roots{"LabMSP": nil}}
	if got := Open(shelf, crypto.Seed{1}, ledger.Hash{2}, "owner", otherRoots).Load(); got.Entries[1].Known() || len(got.Endings) != 1 {
		t.Fatalf("under other roots: %+v", got)
	}
}

func FuzzIndex(f *testing.F) {
	f.Add(encode(sample(), ledger.Hash{}))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		if contents, trust, err := decode(encoded); err == nil && !bytes.Equal(encode(contents, trust), encoded) {
			t.Fatal("it has a second encoding")
		}
	})
}
