//go:build !unix

package atomicfile

import "os"

// tryLock needs no lock on Windows, which refuses to rename what is open.
func tryLock(*os.File) bool { return true }
