//go:build linux || darwin

package queue

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/maskledger/maskledger/test/must"
)

// withFilesOfAtMost makes a write stop short, as on a full disk.
func withFilesOfAtMost(size int64, work func()) {
	var before syscall.Rlimit
	must.Do(syscall.Getrlimit(syscall.RLIMIT_FSIZE, &before))
	must.Do(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(size), Max: before.Max}))
	defer func() { must.Do(syscall.Setrlimit(syscall.RLIMIT_FSIZE, &before)) }()
	work()
}

func TestAFailedWriteIsNotAcknowledgedAndHoldsUpNoOther(t *testing.T) {
	data := t.TempDir()
	q, before := bridge(t, data), strings.Repeat("b", 1<<20) // so large that the limit spares the test's own log
	add(q, before)
	size := func() int64 { return must.Get(os.Stat(filesIn(data, "*")[0])).Size() }
	sound := size()
	withFilesOfAtMost(sound+2*sector, func() {
		if _, err := tryAdd(q, strings.Repeat("lost", sector)); err == nil {
			t.Fatal("it was acknowledged")
		}
	})
	if size() != sound {
		t.Fatalf("%d bytes of it stayed", size()-sound)
	}
	add(q, "after")
	require(t, data, before, "after")
}

func TestALargeItemIsNotAcknowledgedWhereverItsWriteFails(t *testing.T) {
	data := t.TempDir()
	q, body := bridge(t, data), strings.Repeat("b", 3*pieceSize+loadSize/2)
	for _, room := range []int64{pieceSize / 2, 2*pieceSize + 1, 3*pieceSize - 1, 3*pieceSize + 1} {
		withFilesOfAtMost(room, func() {
			if _, err := tryAdd(q, body); err == nil {
				t.Errorf("it was acknowledged with room for %d bytes", room)
			}
		})
	}
	if left := filesIn(data, "*"); len(left) > 0 {
		t.Fatal(left)
	}
	add(q, body)
	require(t, data, body)
}
