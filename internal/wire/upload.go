package wire

import (
	"bytes"
	"slices"

	"github.com/maskledger/maskledger/pkg/crypto"
)

// A KeyUpload is the private input of PrepareKeys. Its parts have a slot for each key, and the hints may be missing.
type KeyUpload struct{ Successors, Hints, SuccessorHints []byte }

// hinted ends an upload that has hints. No whole number of keys has the length that it gives.
const hinted = 1

// Bytes encodes an upload with hints.
func (u KeyUpload) Bytes() []byte {
	return slices.Concat(u.Successors, u.Hints, u.SuccessorHints, []byte{hinted})
}

// ParseKeyUpload reverses Bytes, and takes anything else for successors alone.
func ParseKeyUpload(b []byte) KeyUpload {
	if len(b)%3 != 1 || b[len(b)-1] != hinted {
		return KeyUpload{Successors: b}
	}
	part := len(b) / 3
	return KeyUpload{b[:part], b[part : 2*part], b[2*part : 3*part]}
}

// LiveSlots are the offsets, in a run of key slots, of those that are not erased.
type LiveSlots []int

// FindLive takes whole slots. An erased one holds zeros.
func FindLive(slots []byte) (live LiveSlots) {
	var erased [crypto.KeySize]byte
	for at := 0; at < len(slots); at += crypto.KeySize {
		if !bytes.Equal(slots[at:at+crypto.KeySize], erased[:]) {
			live = append(live, at)
		}
	}
	return live
}

// Join returns the live slots of a run like the one that they were found in, or nothing of an empty one.
func (live LiveSlots) Join(slots []byte) []byte {
	if len(slots) == 0 {
		return nil
	}
	joined := make([]byte, 0, len(live)*crypto.KeySize)
	for _, at := range live {
		joined = append(joined, slots[at:at+crypto.KeySize]...)
	}
	return joined
}
