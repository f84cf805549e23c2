// Package notebook keeps sealed notes on the user's own machine. It makes no call.
package notebook

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"sync"

	"github.com/maskledger/maskledger/internal/codec"
)

// A Shelf is where notes are kept. client.Cache says what each method must do.
type Shelf interface {
	Load(name string) ([]byte, error)
	Save(name string, content []byte) error
}

// A Note is one value that only the holder of a secret can find or read.
type Note[T any] struct {
	shelf Shelf
	name  string
	aead  cipher.AEAD
}

// Open returns the note on a topic. It reads nothing yet.
func Open[T any](shelf Shelf, secret []byte, topic string) Note[T] {
	// Neither can fail with these lengths.
	derived, _ := hkdf.Key(sha256.New, secret, nil, codec.Domain+"notebook/"+topic, 48)
	block, _ := aes.NewCipher(derived[:32])
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return Note[T]{shelf, hex.EncodeToString(derived[32:]), aead}
}

// Load returns the zero value for a note that is absent, damaged or unreadable.
func (n Note[T]) Load() (value T) {
	if json.Unmarshal(n.LoadBytes(), &value) != nil {
		return *new(T)
	}
	return value
}

// Save does what it can. No work is refused for want of a place for its notes.
func (n Note[T]) Save(value T) {
	if plain, err := json.Marshal(value); err == nil {
		n.SaveBytes(plain)
	}
}

// LoadBytes is Load for a note in an encoding of its own.
func (n Note[T]) LoadBytes() []byte {
	sealed, _ := n.shelf.Load(n.name)
	plain, _ := n.aead.Open(nil, nil, sealed, nil)
	return plain
}

// SaveBytes reverses LoadBytes.
func (n Note[T]) SaveBytes(plain []byte) { _ = n.shelf.Save(n.name, n.aead.Seal(nil, nil, plain, nil)) }

// Delete forgets the note.
func (n Note[T]) Delete() { _ = n.shelf.Save(n.name, nil) }

// InMemory returns a shelf that lasts as long as the process.
func InMemory() Shelf { return &memory{notes: map[string][]byte{}} }

type memory struct {
	mu    sync.Mutex
	notes map[string][]byte
}

func (m *memory) Load(name string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.notes[name], nil
}

func (m *memory) Save(name string, content []byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.notes[name] = content
	if content == nil {
		delete(m.notes, name)
	}
	return nil
}
