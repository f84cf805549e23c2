package crypto

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
)

var (
	// ErrDigestMismatch means that decryption did not give the plaintext: the
	// ciphertext is damaged, or the key and the shards are of different epochs.
	ErrDigestMismatch = errors.New("the plaintext digest does not match")
	// ErrWrongLength means that the input is not as long as its Shape says.
	ErrWrongLength = errors.New("the input is not of its stated length")
)

// Digests are what encrypting a file learns about it.
type Digests struct {
	Ciphertext [sha256.Size]byte // SHA-256 of the ciphertext
	Plaintext  [sha256.Size]byte // keyed, and so safe to publish
	Content    [sha256.Size]byte // bare SHA-256 of the plaintext: never publish it
}

// Encrypt masks exactly shape.Size bytes from src into dst. It works once,
// because a second file would reuse the pads.
func (s *Session) Encrypt(ctx context.Context, dst io.Writer, src io.Reader, shape Shape) (Digests, error) {
	if s.used {
		return Digests{}, errors.New("a session encrypts only one file")
	}
	s.used = true
	if err := shape.check(); err != nil {
		return Digests{}, err
	}
	pads, err := newPads(ctx, shape, s.source(shape.Pads()))
	if err != nil {
		return Digests{}, err
	}
	content, ciphertext := sha256.New(), sha256.New()
	mask := func(b []byte) error {
		content.Write(b)
		pads.xor(b)
		return nil
	}
	if err := stream(ctx, src, shape.Size, mask, writeTo(ciphertext), writeTo(dst)); err != nil {
		return Digests{}, err
	}
	digests := Digests{Ciphertext: [32]byte(ciphertext.Sum(nil)), Content: [32]byte(content.Sum(nil))}
	digests.Plaintext, s.digestKey = pads.digestKey.Digest(digests.Content), pads.digestKey
	return digests, nil
}

// Decrypt unmasks src into dst with the first shape.Pads() shards of the key's
// epoch. What it writes is unverified until it returns nil: hold it back.
func (k UnlockedKey) Decrypt(ctx context.Context, dst io.Writer, src io.Reader, shape Shape, shards []Shard, digest [32]byte) error {
	_, err := k.DecryptWithDigestKey(ctx, dst, src, shape, shards, digest)
	return err
}

// DecryptWithDigestKey is Decrypt and DigestKey, for one pairing less.
func (k UnlockedKey) DecryptWithDigestKey(ctx context.Context, dst io.Writer, src io.Reader, shape Shape, shards []Shard, digest [32]byte) (none DigestKey, _ error) {
	if err := shape.check(); err != nil {
		return none, err
	}
	if len(shards) < shape.Pads() {
		return none, fmt.Errorf("the file needs %d shards, and %d were given", shape.Pads(), len(shards))
	}
	pads, err := newPads(ctx, shape, pairedWith(k.point, shape.Pads(), func(i int) bls.G1Affine { return shards[i].point }))
	if err != nil {
		return none, err
	}
	content := sha256.New()
	unmask := func(b []byte) error {
		pads.xor(b)
		return nil
	}
	if err := stream(ctx, src, shape.Size, unmask, writeTo(content), writeTo(dst)); err != nil {
		return none, err
	}
	if got := pads.digestKey.Digest([32]byte(content.Sum(nil))); !hmac.Equal(got[:], digest[:]) {
		return none, ErrDigestMismatch
	}
	return pads.digestKey, nil
}

func (s Shape) check() error {
	if s.Size < 0 || s.Width < MinWidth {
		return fmt.Errorf("no file has size %d and pad width %d", s.Size, s.Width)
	}
	return nil
}

// A DigestKey keys one file's plaintext digest. It opens nothing, but with it that digest confirms a guess at the file.
type DigestKey [phiSize]byte

// Format keeps the key out of logs.
func (DigestKey) Format(f fmt.State, _ rune) { redact(f) }

// Digest returns the plaintext digest of the file with this SHA-256.
func (k DigestKey) Digest(content [sha256.Size]byte) [sha256.Size]byte {
	mac := hmac.New(sha256.New, k[:])
	mac.Write(content[:])
	return [sha256.Size]byte(mac.Sum(nil))
}

// DigestKey returns that of the key's file. It takes shard 0 of the key's epoch.
func (k UnlockedKey) DigestKey(first Shard) DigestKey {
	z := make([]bls.GT, 1)
	pairedWith(k.point, 1, func(int) bls.G1Affine { return first.point })(z, 0)
	return digestKeyOf(&z[0])
}

// DigestKey returns that of the file which the session has encrypted.
func (s *Session) DigestKey() DigestKey { return s.digestKey }

func digestKeyOf(z0 *bls.GT) DigestKey { return phi("digest", 0, z0) }
