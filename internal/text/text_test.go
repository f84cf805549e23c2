package text

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
	"unicode/utf8"
)

var key = Token{Noun: "key", Prefix: "MASKLEDGER-KEY-1", Size: 32}

func utf16Of(order binary.AppendByteOrder, s string) (b []byte) {
	for _, unit := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, unit)
	}
	return b
}

func TestTokensAsPeopleSaveThem(t *testing.T) {
	value := bytes.Repeat([]byte{7, 201}, 16)
	word := key.Encode(value)
	for _, s := range []string{word, "\ufeff" + word + "\r\n", "# mine\r\r  " + strings.ToLower(word) + " # é\n\n", "“" + word[:30] + "\n" + word[30:] + "”\u00a0"} {
		for _, raw := range [][]byte{[]byte(s), utf16Of(binary.LittleEndian, "\ufeff"+s), utf16Of(binary.BigEndian, "\ufeff"+s)} {
			if got, err := key.Decode(Decode(raw)); !bytes.Equal(got, value) {
				t.Errorf("%q: %v", raw, err)
			}
		}
	}
	for at := range word {
		for _, typo := range []string{"", "Q", "0", "QQ"} {
			mistyped := word[:at] + typo + word[at+1:]
			if _, err := key.Decode(mistyped); mistyped != word && (err == nil || !strings.Contains(err.Error(), "checksum") || strings.Contains(err.Error(), word[20:30])) {
				t.Errorf("%s: %v", mistyped, err)
			}
		}
	}
}

func TestUntil(t *testing.T) {
	now := time.Date(2026, 12, 21, 12, 0, 0, 0, time.FixedZone("", 3600))
	for input, want := range map[string]string{
		"2027-01-31": "2027-01-31T22:59:59Z", "2026-12-21": "2026-12-21T22:59:59Z", "2027-01-31T17:00:00+02:00": "2027-01-31T15:00:00Z",
		"36h": "2026-12-22T23:00:00Z", "30D": "2027-01-20T11:00:00Z", "1d12h": "2026-12-22T23:00:00Z",
		"03/04/2027": "ambiguous", "3.4.27": "ambiguous", "2026-12-20": "past", "0s": "past",
		"2027-02-30": "not a date", "-1h": "not a date", "30": "not a date", "1d5": "not a date", "999999d": "not a date",
	} {
		until, err := ParseUntil(input, now)
		if got := until.UTC().Format(time.RFC3339); (err == nil && got != want) || (err != nil && !strings.Contains(err.Error(), want)) {
			t.Errorf("%q: %s, %v", input, got, err)
		}
	}
}

func TestEscapeKeepsOrdinaryText(t *testing.T) {
	if got := Escape("Röntgen 胸部 \x1b[2J\n\u009b\u202e\xff"); got != `Röntgen 胸部 \x1b[2J\n\u009b\u202e\xff` {
		t.Fatal(got)
	}
}

func FuzzText(f *testing.F) {
	word := key.Encode(make([]byte, 32))
	for _, seed := range []string{word, string(utf16Of(binary.LittleEndian, "\ufeff"+word)), "../../.ssh/authorized_keys", `C:\a\..`, "\x1b]0;x\a", "2027-01-31", "30d"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		s, now := string(raw), time.Unix(1e9, 0)
		if value, err := key.Decode(Decode(raw)); err == nil && len(value) != key.Size {
			t.Errorf("a key of %d bytes", len(value))
		}
		if escaped := Escape(s); strings.ContainsFunc(escaped, Unsafe) || !utf8.ValidString(escaped) {
			t.Errorf("unsafe: %q", escaped)
		}
		if name := BaseName(s); filepath.Base(name) != name || name[0] == '.' || name != Escape(name) || len(name) > 255 {
			t.Errorf("not a plain name: %q", name)
		}
		if until, err := ParseUntil(s, now); err == nil && !until.After(now) {
			t.Errorf("%q is in the past", s)
		}
	})
}
