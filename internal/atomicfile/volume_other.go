//go:build !linux

package atomicfile

import "errors"

// A Volume exists only so that callers compile.
type Volume struct{}

// OpenVolume returns nil: here each file must be synced by itself.
func OpenVolume(string) *Volume { return nil }

// Sync fails.
func (*Volume) Sync() error { return errors.ErrUnsupported }

// Close does nothing.
func (*Volume) Close() {}
