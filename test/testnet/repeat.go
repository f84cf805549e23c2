package testnet

import "os"

// Thorough reports whether tests should make their long repetitions, as .ci/run has them do.
func Thorough() bool { return os.Getenv("MASKLEDGER_THOROUGH") != "" }

// Repeat returns how often to repeat something.
func Repeat(quick, thorough int) int {
	if Thorough() {
		return thorough
	}
	return quick
}
