package text

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Escape writes control characters, line breaks, direction overrides and
// invalid UTF-8 as Go escapes, so that text cannot drive a terminal.
func Escape(s string) string {
	var out strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if Unsafe(r) || (r == utf8.RuneError && size == 1) {
			quoted := strconv.QuoteToASCII(s[:size])
			out.WriteString(quoted[1 : len(quoted)-1])
		} else {
			out.WriteString(s[:size])
		}
		s = s[size:]
	}
	return out.String()
}

// Unsafe reports whether a character can change how the text around it is shown.
func Unsafe(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

// Blank reports whether a text shows nothing.
func Blank(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool {
		return !unicode.In(r, unicode.White_Space, unicode.Cf, unicode.Other_Default_Ignorable_Code_Point)
	})
}

// AsUTF8 reads the bytes of a file's name that are not UTF-8 as Latin-1, which old systems mostly wrote.
func AsUTF8(name string) string {
	var out strings.Builder
	for len(name) > 0 {
		r, size := utf8.DecodeRuneInString(name)
		if r == utf8.RuneError && size == 1 {
			r = rune(name[0])
		}
		out.WriteRune(r)
		name = name[size:]
	}
	return out.String()
}

// Clip shortens a text to so many characters, and keeps both its ends.
func Clip(s string, most int) string {
	if runes := []rune(s); len(runes) > most {
		return string(runes[:most/2]) + "…" + string(runes[len(runes)-(most-1)/2:])
	}
	return s
}

// Fold returns a text as it is compared where case and the spelling of accents must not matter.
func Fold(s string) string { return strings.ToLower(Compose(s)) }

// Compose writes each accent in one way. A Mac's file names have the other.
func Compose(s string) string { return norm.NFC.String(s) }
