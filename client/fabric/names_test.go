package fabric

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/test/must"
)

func TestOrganisationsNamesAreReadAsPeopleSaveThem(t *testing.T) {
	path := filepath.Join(t.TempDir(), namesFile)
	if len(must.Get(readNames(path))) > 0 {
		t.Fatal("a missing file has names")
	}
	for _, content := range []string{"A = Hôpital = 1", "\ufeff# ours\r\n\r\n A=Hôpital\u00a0= 1 \r\n", "A = H\xf4pital = 1\rB = b"} {
		must.Do(os.WriteFile(path, []byte(content), 0o600))
		if got := must.Get(readNames(path))["A"]; got != "Hôpital = 1" {
			t.Errorf("%q gave %q", content, got)
		}
	}
	for _, content := range []string{"\nA: name", "A = a\nA = b", "\nA = \x1b[2J"} {
		must.Do(os.WriteFile(path, []byte(content), 0o600))
		if _, err := readNames(path); err == nil || !strings.Contains(err.Error(), "line 2") {
			t.Errorf("%q gave %v", content, err)
		}
	}
}
