package text

import (
	"cmp"
	"path/filepath"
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

// SafePath turns a stored name into a relative path that stays in its folder, and cannot hide at the top of it.
func SafePath(name string) string {
	parts := strings.FieldsFunc(name, func(r rune) bool { return r == '/' })
	for i, part := range parts {
		if i == 0 || part == "." || !filepath.IsLocal(part) || len(part) > 255 || strings.ContainsFunc(part, Unsafe) || strings.Contains(part, `\`) {
			parts[i] = BaseName(part)
		}
	}
	return cmp.Or(filepath.Join(parts...), BaseName(""))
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
