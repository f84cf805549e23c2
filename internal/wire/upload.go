package wire

import "slices"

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
