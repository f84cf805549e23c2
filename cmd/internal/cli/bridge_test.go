package cli

import "testing"

func TestAnotherFolderIsNoEmptyQueue(t *testing.T) {
	s := newShell(t)
	s.run(0, insurer, "bridge", "token", "ehr", "--data", "data")
	s.run(0, insurer, "bridge", "ls", "--data", "data")
	s.has(s.stderr, "The queue is empty")
	s.run(exitFailure, insurer, "bridge", "ls", "--data", "data/callers")
	s.has(s.stderr, "is no bridge's data folder")
	s.run(exitFailure, insurer, "bridge", "ls", "--data", "absent")
}
