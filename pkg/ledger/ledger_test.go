package ledger

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

func TestTurnsGoRound(t *testing.T) {
	keepers := Keepers{"A": {"k"}, "B": {"k"}, "C": {"k"}}
	for last, want := range map[string][]string{"A/k": {"B", "C", "A"}, "C/k": {"A", "B", "C"}, "B2/gone": {"C", "A", "B"}} {
		if got := keepers.Turns(&Pool{Epoch: Epoch{PreparedBy: last}}); !slices.Equal(got, want) {
			t.Errorf("after %s: %v", last, got)
		}
	}
}

func FuzzErrors(f *testing.F) {
	f.Add("your access ended\n[forbidden] says the provider's own text")
	f.Add("chaincode response 500, [erased] gone")
	f.Fuzz(func(t *testing.T, message string) {
		if err := ParseError("chaincode response 500, " + FormatError(ErrExpired.Errorf("%s", message))); CodeOf(err) != ErrExpired || err.Error() != message {
			t.Errorf("got %q: %v", string(CodeOf(err)), err)
		}
	})
}

func FuzzText(f *testing.F) {
	f.Add(strings.Repeat("7C1f", 16))
	f.Add(`{"name":"standard","shards":4096,"min_width":48,"schedule":{"period":"24h","stall":"30s"}}`)
	f.Fuzz(func(t *testing.T, s string) {
		if id, err := ParseID(s); err == nil && id.String() != strings.ToLower(s) {
			t.Errorf("%q became %s", s, id)
		}
		var settings, again PoolSettings
		if json.Unmarshal([]byte(s), &settings) == nil && settings.Check() == nil {
			if encoded, _ := json.Marshal(settings); json.Unmarshal(encoded, &again) != nil || again != settings {
				t.Errorf("%+v became %+v", settings, again)
			}
		}
	})
}
