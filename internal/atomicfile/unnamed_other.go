//go:build !linux

package atomicfile

import (
	"errors"
	"io/fs"
	"os"
)

func openUnnamed(string, fs.FileMode) *os.File { return nil }
func linkUnnamed(*os.File, string) error       { return errors.ErrUnsupported }
func startWriteback(*os.File, int64, int64)    {}
