package testnet

import (
	"os"
	"testing"
)

// Thorough reports whether tests should make their long repetitions, as .ci/run has them do.
func Thorough() bool { return os.Getenv("MASKLEDGER_THOROUGH") != "" }

// Repeat returns how often to repeat something.
func Repeat(quick, thorough int) int {
	if Thorough() {
		return thorough
	}
	return quick
}

// OnlyThorough skips a slow test unless Thorough. It never skips a benchmark.
func OnlyThorough(t testing.TB, why string) {
	if _, isTest := t.(*testing.T); isTest && !Thorough() {
		t.Skipf("this %s, so it needs MASKLEDGER_THOROUGH", why)
	}
}
