package queue

import (
	"cmp"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"io"
	"os"
	"slices"

	"filippo.io/age"
	"golang.org/x/crypto/chacha20poly1305"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A seal is age's recipient and identity. It is symmetric, so that nobody without the key can put an item into the queue.
type seal struct{ key []byte }

const stanzaType = "maskledger-queue-1"

func sealOf(seed crypto.Seed) seal {
	key, _ := hkdf.Key(sha256.New, seed[:], nil, "maskledger/v1/queue", chacha20poly1305.KeySize) // it fails only for a far longer key
	return seal{key}
}

func (s seal) Wrap(fileKey []byte) ([]*age.Stanza, error) {
	aead, err := chacha20poly1305.NewX(s.key)
	if err != nil {
		return nil, err
	}
	random := crypto.NewSeed()
	nonce := random[:aead.NonceSize()]
	return []*age.Stanza{{Type: stanzaType, Body: aead.Seal(slices.Clone(nonce), nonce, fileKey, nil)}}, nil
}

func (s seal) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	aead, err := chacha20poly1305.NewX(s.key)
	if err != nil || len(stanzas) != 1 || stanzas[0].Type != stanzaType || len(stanzas[0].Body) < aead.NonceSize() {
		return nil, age.ErrIncorrectIdentity
	}
	return aead.Open(nil, stanzas[0].Body[:aead.NonceSize()], stanzas[0].Body[aead.NonceSize():], nil)
}

// write puts the description after the body, since that may be known only once the body has been read.
func write[Description any](s seal, file io.Writer, work func(body io.Writer) (Description, error)) error {
	sealed, err := age.Encrypt(file, s)
	if err != nil {
		return err
	}
	behind := &writeBehind{to: sealed}
	defer func() { _ = behind.wait() }() // the file is closed next
	description, err := work(behind)
	if err != nil {
		return err
	}
	encoded := wire.Encode(description)
	if _, err := behind.Write(binary.BigEndian.AppendUint32(encoded, uint32(len(encoded)))); err != nil {
		return err
	}
	return cmp.Or(behind.finish(), sealed.Close())
}

// A sealedFile is a whole file, or an entry of a journal.
type sealedFile struct {
	*os.File
	offset, size int64
}

func openWhole(path string) (sealedFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return sealedFile{}, err
	}
	info, err := file.Stat()
	if err != nil {
		_ = file.Close()
		return sealedFile{}, err
	}
	return sealedFile{file, 0, info.Size()}, nil
}

func errDamaged(file sealedFile) error {
	return ledger.ErrIntegrity.Errorf("%s is damaged, or sealed under another key file", file.Name())
}

func unseal(s seal, file sealedFile) (plain io.ReaderAt, size int64, err error) {
	if plain, size, err = age.DecryptReaderAt(io.NewSectionReader(file, file.offset, file.size), file.size, s); err != nil {
		return nil, 0, errDamaged(file)
	}
	return plain, size, nil
}

func describe[Description any](s seal, file sealedFile, description *Description) error {
	plain, size, err := unseal(s, file)
	if err != nil {
		return err
	}
	var length uint32
	if size < 4 || binary.Read(io.NewSectionReader(plain, size-4, 4), binary.BigEndian, &length) != nil || int64(length) > size-4 {
		return errDamaged(file)
	}
	if json.NewDecoder(io.NewSectionReader(plain, size-4-int64(length), int64(length))).Decode(description) != nil {
		return errDamaged(file)
	}
	return nil
}
