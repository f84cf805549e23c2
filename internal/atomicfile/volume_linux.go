package atomicfile

import (
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// A Volume makes many files durable with one flush of their file system.
type Volume struct{ dir *os.File }

// OpenVolume returns nil unless syncfs is known to be as good as an fsync of each
// file: on ext4 and XFS, since Linux 5.17, before which it hid a failure of the journal.
// Open it before writing, since it reports only the errors that come after.
func OpenVolume(path string) *Volume {
	var system unix.Utsname
	var volume unix.Statfs_t
	var major, minor int
	if unix.Uname(&system) != nil || unix.Statfs(path, &volume) != nil {
		return nil
	}
	_, _ = fmt.Sscanf(unix.ByteSliceToString(system.Release[:]), "%d.%d", &major, &minor)
	if major < 5 || (major == 5 && minor < 17) || (volume.Type != unix.EXT4_SUPER_MAGIC && volume.Type != unix.XFS_SUPER_MAGIC) {
		return nil
	}
	dir, err := os.Open(path)
	if err != nil {
		return nil
	}
	return &Volume{dir}
}

// Sync makes all that was written to the file system durable.
func (v *Volume) Sync() error {
	if err := unix.Syncfs(int(v.dir.Fd())); err != nil {
		return &fs.PathError{Op: "sync", Path: v.dir.Name(), Err: err}
	}
	return nil
}

// Close releases the volume, and syncs nothing.
func (v *Volume) Close() { _ = v.dir.Close() }
