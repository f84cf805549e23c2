package spool

import (
	"bytes"
	"io"
	"testing"

	"github.com/maskledger/maskledger/test/must"
)

func TestTheDiskNeverHoldsPlaintext(t *testing.T) {
	s, plaintext := must.Get(New()), bytes.Repeat([]byte("diagnosis "), 1000)
	defer s.Discard()
	must.Get(s.Write(plaintext[:7]))
	must.Get(s.Write(plaintext[7:]))
	onDisk := must.Get(io.ReadAll(io.NewSectionReader(s.file, 0, s.size)))
	if len(onDisk) != len(plaintext) || bytes.Contains(onDisk, []byte("diagnosis")) || !bytes.Equal(must.Get(io.ReadAll(s.Reader())), plaintext) {
		t.Fatal("the spool is in the clear, or does not read back")
	}
}
