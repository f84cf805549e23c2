package text

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/maskledger/maskledger/test/must"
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
			got, err := key.Decode(mistyped)
			// These leave no doubt: a hyphen that is missing, 0 for O, and a letter beside the whole token.
			if harmless := (word[at] == '-' && typo == "") || (word[at] == 'O' && typo == "0") || strings.Contains(mistyped, word); harmless {
				if !bytes.Equal(got, value) {
					t.Errorf("%s: %v", mistyped, err)
				}
			} else if err == nil || !strings.Contains(err.Error(), "checksum") || strings.Contains(err.Error(), word[20:30]) {
				t.Errorf("%s: %v", mistyped, err)
			}
		}
	}
}

func TestTokensAsPeopleRetypeAndMailThem(t *testing.T) {
	value := bytes.Repeat([]byte{0x72, 0x02, 0xe4, 0x05, 0xc8}, 7)[:32]
	word := key.Encode(value)
	body := strings.TrimPrefix(word, key.Prefix)
	if !strings.Contains(body, "O") || !strings.Contains(body, "I") || !strings.Contains(body, "B") {
		t.Fatalf("%s has nothing to mistake", body)
	}
	for _, s := range []string{
		key.Prefix + strings.NewReplacer("O", "0", "I", "1", "B", "8").Replace(body),
		key.Prefix + "-" + body[:4] + "-" + body[4:8] + " \u2013 " + body[8:],
		"maskledger key I " + body,
		"# Keep this sheet. Whoever has it can\nread your records.\n" + word + "\n# Link: https://relay.example.org/#invitation=ABC\nDEF\n",
		"Here it is:\n\n> " + word[:40] + "\n> " + word[40:] + "\n\n>> " + word,
	} {
		if got, err := key.Decode(s); !bytes.Equal(got, value) {
			t.Errorf("%q: %v", s, err)
		}
	}
	if _, err := key.Decode(word + "\n" + key.Encode(make([]byte, 32))); err == nil || !strings.Contains(err.Error(), "more than one") {
		t.Errorf("two keys: %v", err)
	}
}

func TestADayEndsWhereClocksChangeAtMidnight(t *testing.T) {
	for _, zone := range []string{"Africa/Cairo", "America/Santiago", "America/Havana", "Asia/Kathmandu", "Pacific/Kiritimati", "Pacific/Pago_Pago"} {
		now := time.Date(2036, 1, 1, 0, 0, 0, 0, must.Get(time.LoadLocation(zone)))
		for day := time.Date(2037, 1, 1, 0, 0, 0, 0, time.UTC); day.Year() == 2037; day = day.AddDate(0, 0, 1) {
			date := day.Format(time.DateOnly)
			until := must.Get(ParseUntil(date, now))
			if until.Format(time.DateOnly) != date || until.Add(time.Second).Format(time.DateOnly) == date {
				t.Errorf("%s in %s ends at %v", date, zone, until)
			}
		}
	}
}

func TestPathsStayAsTheyAreWhereTheyCan(t *testing.T) {
	for name, want := range map[string][2]string{
		"study/ECG 10:30.txt": {"study/ECG 10:30.txt", "study/ECG 10_30.txt"},
		"study/notes./R\xe9":  {"study/notes./R\xe9", "study/notes/Ré"},
		".ssh/a\nb/.hidden":   {"ssh/a_b/.hidden", "ssh/a_b/.hidden"},
	} {
		if got := [2]string{SafePath(name, false), SafePath(name, true)}; got != want {
			t.Errorf("%q gave %q", name, got)
		}
	}
	if marked := Marked("a/"+strings.Repeat("é", 121)+"x.txt", "0123456789ab"); len(marked) > 257 || !utf8.ValidString(marked) || !strings.HasSuffix(marked, "é (0123456789ab).txt") {
		t.Error(marked)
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
		for _, portable := range []bool{false, true} {
			if safe := SafePath(s, portable); !filepath.IsLocal(safe) || safe[0] == '.' || strings.ContainsFunc(safe, Unsafe) || (portable && strings.ContainsAny(safe, notPortable)) {
				t.Errorf("not a safe path: %q", safe)
			}
		}
		if until, err := ParseUntil(s, now); err == nil && !until.After(now) {
			t.Errorf("%q is in the past", s)
		}
	})
}
