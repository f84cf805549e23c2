package testnet

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/must"
)

// Updating reports whether tests should rewrite the files that they generate.
func Updating() bool { return os.Getenv("MASKLEDGER_UPDATE") != "" }

// Golden fails unless a generated file has this content. Updating writes it.
func Golden(t *testing.T, path string, content []byte) {
	t.Helper()
	if Updating() {
		must.Do(os.WriteFile(path, content, 0o644))
	}
	if current, _ := os.ReadFile(path); !bytes.Equal(bytes.ReplaceAll(current, []byte("\r"), nil), content) {
		t.Errorf("%s is out of date: run the test with MASKLEDGER_UPDATE=1", path)
	}
}

// OnlyGrows fails if a line of the file is not among the lines given, or the
// reverse. Updating adds the new lines, and never takes one away.
func OnlyGrows(t *testing.T, path string, lines []string) {
	t.Helper()
	promised := strings.FieldsFunc(string(must.Get(os.ReadFile(path))), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range promised {
		if !slices.Contains(lines, line) {
			t.Errorf("a release promised this, and it is gone or changed: %s", line)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, lines))))
	if Updating() {
		must.Do(os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644))
	} else if len(all) > len(promised) {
		t.Errorf("%s lacks %d new lines; if they are meant to last, run the test with MASKLEDGER_UPDATE=1", path, len(all)-len(promised))
	}
}
