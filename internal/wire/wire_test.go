package wire_test

import (
	"bytes"
	"testing"

	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A peer or a relay chooses these bytes. Only the answer that a majority signed may open.
func FuzzAgreedAnswers(f *testing.F) {
	config := testnet.InProcess(f).Config(testnet.Hospital)
	caller, call := config.Credentials.Identity().Name(), testnet.Call(functions.Agree.Name, nil, "nonce", "GetLedger", "[]")
	signed := must.Get(config.Ledger.Endorse(f.Context(), call))
	want := must.Get(wire.Open(&signed, config.Trust, caller, call))
	f.Add(signed.Bytes())
	f.Add(want.Bytes())
	f.Fuzz(func(t *testing.T, b []byte) {
		if answer, err := wire.ParseAgreed(b, "", caller, call); err == nil && !bytes.Equal(answer.Bytes(), b) {
			t.Error("an answer has two encodings")
		}
		endorsed, err := ledger.ReadCheckpoint(bytes.NewReader(b))
		if err != nil {
			return
		}
		if answer, err := wire.Open(&endorsed, config.Trust, caller, call); err == nil && !bytes.Equal(answer.Bytes(), want.Bytes()) {
			t.Errorf("a forged answer opened: %+v", answer)
		}
	})
}

func FuzzKeyUploads(f *testing.F) {
	f.Add([]byte{1, 2, 3})
	f.Add(wire.KeyUpload{Successors: []byte{1}, Hints: []byte{2}, SuccessorHints: []byte{3}}.Bytes())
	f.Fuzz(func(t *testing.T, b []byte) {
		if upload := wire.ParseKeyUpload(b); !bytes.Equal(upload.Successors, b) && !bytes.Equal(upload.Bytes(), b) {
			t.Error("some of an upload is lost")
		}
	})
}
