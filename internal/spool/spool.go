//go:build !js

// Package spool holds bytes in a temporary file, under a key that exists only
// in memory, so that plaintext never rests on the disk.
package spool

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"fmt"
	"io"
	"os"
)

// A Spool is written once and then read any number of times.
type Spool struct {
	file    *os.File
	block   cipher.Block
	stream  cipher.Stream
	scratch []byte
	size    int64
}

// New makes a spool in the system's folder for temporary files.
func New() (*Spool, error) {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // documented never to fail
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	file, err := os.CreateTemp("", "maskledger-spool-")
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary file (set TMPDIR to a folder with room): %w", err)
	}
	_ = os.Remove(file.Name()) // fails on Windows, where Close does it
	s := &Spool{file: file, block: block}
	s.stream = s.keystream()
	return s, nil
}

// The key is used for one stream, so a zero counter is safe.
func (s *Spool) keystream() cipher.Stream { return cipher.NewCTR(s.block, make([]byte, aes.BlockSize)) }

func (s *Spool) Write(b []byte) (int, error) {
	s.scratch = append(s.scratch[:0], b...)
	s.stream.XORKeyStream(s.scratch, s.scratch)
	n, err := s.file.Write(s.scratch)
	s.size += int64(n)
	return n, err
}

// Reader reads what was written, from the start.
func (s *Spool) Reader() io.Reader {
	return cipher.StreamReader{S: s.keystream(), R: io.NewSectionReader(s.file, 0, s.size)}
}

// ReadAt reads from anywhere in what was written.
func (s *Spool) ReadAt(b []byte, offset int64) (int, error) {
	n, err := io.NewSectionReader(s.file, 0, s.size).ReadAt(b, offset)
	stream := cipher.NewCTR(s.block, binary.BigEndian.AppendUint64(make([]byte, aes.BlockSize-8), uint64(offset/aes.BlockSize)))
	skipped := make([]byte, offset%aes.BlockSize)
	stream.XORKeyStream(skipped, skipped)
	stream.XORKeyStream(b[:n], b[:n])
	return n, err
}

// Discard removes the spool.
func (s *Spool) Discard() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}
