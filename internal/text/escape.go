package text

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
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

// BaseName turns a stored file name into one that cannot leave its folder, hide, or pass for a flag.
func BaseName(name string) string {
	name = name[strings.LastIndexAny(name, `/\`)+1:]
	name = strings.Map(func(r rune) rune {
		if Unsafe(r) || r == utf8.RuneError || strings.ContainsRune(`:*?"<>|`, r) {
			return '_'
		}
		return r
	}, name)
	const longest = 200 // file systems take 255 bytes
	if len(name) > longest {
		name = strings.ToValidUTF8(name[len(name)-longest:], "")
	}
	if name = strings.TrimLeft(name, ".- "); name == "" {
		return "record"
	}
	return name
}
