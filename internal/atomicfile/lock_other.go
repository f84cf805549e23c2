//go:build !unix

package atomicfile

import "os"

// TryLock needs no lock on Windows, which refuses to rename what is open.
func TryLock(*os.File) bool { return true }
