package index

import (
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

func TestAPatientCannotRedateAVerifiedResult(t *testing.T) {
	network := fabricsim.New(nil, "A", "B")
	lab := network.Issue("A", "lab", "client")
	sign := func(message []byte) []byte {
		digest := sha256.Sum256(message)
		return must.Get(lab.Key.Sign(rand.Reader, digest[:], crypto.SHA256))
	}
	entry := &ledger.Entry{Record: ledger.Record{ID: ledger.ID{1}, Deposit: &ledger.Deposit{}}, Published: time.Now()}
	note := sealed.Note{Name: "r.hl7"}
	note.SetAbout(clinical.About{Title: "Blood count", Kind: clinical.Lab, Date: "2011-01-03"})
	note.Origin = &ledger.Attestation{Organisation: "A", Certificate: lab.Certificate.Raw, Signature: sign(note.OriginBytes(ledger.Hash{}, "A", &entry.Record))}
	note.Annex.Signature = string(sign(note.AboutBytes(ledger.Hash{}, "A", &entry.Record)))
	if info := Describe(network.Trust(), ledger.Hash{}, entry, note, nil); info.Origin == nil || info.About.Date != "2011-01-03" {
		t.Fatalf("%+v", info)
	}
	note.SetAbout(clinical.About{Title: "Blood count", Kind: clinical.Lab, Date: "2026-01-03"})
	if info := Describe(network.Trust(), ledger.Hash{}, entry, note, nil); info.About != clinical.Named("r.hl7") {
		t.Fatalf("%+v", info)
	}
}
