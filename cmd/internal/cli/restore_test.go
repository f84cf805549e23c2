package cli

import (
	"strings"
	"testing"
)

func TestEndingAgainAfterARestore(t *testing.T) {
	s := newShell(t)
	s.stdin = "HbA1c 5.9%"
	shared, erased := s.run(0, patient, "put", "--name", "shared.txt", "-"), s.run(0, patient, "put", "--name", "erased.txt", "-")
	name := s.run(0, insurer, "register")
	s.run(0, patient, "grant", "shared.txt", "--to", name)
	backup := s.Sim.State()
	s.run(0, patient, "revoke", "shared.txt", "--to", name)
	s.run(0, patient, "erase", "erased.txt", "--yes")

	s.Sim.Restore(backup)
	s.run(0, patient, "show", "erased.txt")
	s.run(0, patient, "ls", "no such name")
	s.has(s.stderr, "record "+erased[:12]+", which you erased, is back")
	s.has(s.stderr, "the grant of "+shared[:12]+" to "+name+", which you revoked, is back")
	s.run(exitUsage, patient, "end-again")
	s.run(0, insurer, "get", shared)
	s.has(s.run(0, patient, "end-again", "--yes"), "Revoked 1 grant, and erased 1 record.")
	s.run(exitNoAccess, insurer, "get", shared)
	if s.run(0, patient, "ls"); strings.Contains(s.stderr, "is back") {
		t.Fatal(s.stderr)
	}
}
