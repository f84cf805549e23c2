package text

import (
	"cmp"
	"path"
	"path/filepath"
	"strings"
	"unicode/utf8"
)

// maxPart is the most bytes that file systems take in one name.
const maxPart = 255

// notPortable are the characters that exFAT, NTFS and Windows' shares refuse, besides the separators.
const notPortable = `:*?"<>|`

// BaseName turns a stored file name into one that cannot leave its folder, hide, or pass for a flag.
func BaseName(name string) string {
	name = name[strings.LastIndexAny(name, `/\`)+1:]
	name = strings.Map(func(r rune) rune {
		if Unsafe(r) || r == utf8.RuneError || strings.ContainsRune(notPortable, r) {
			return '_'
		}
		return r
	}, name)
	const longest = 200 // which leaves room for a program's own suffix
	if len(name) > longest {
		name = strings.ToValidUTF8(name[len(name)-longest:], "")
	}
	name = strings.TrimLeft(name, ".- ")
	switch {
	case name == "":
		return "record"
	case !filepath.IsLocal(name): // on Windows, a device such as NUL
		return "_" + name
	}
	return name
}

// SafePart returns one part of a stored path as it can be written. Only the top one must not hide. A name stays
// as it is wherever it can, and with portable it also suits a file system that takes only what Windows does.
func SafePart(part string, top, portable bool) string {
	if portable {
		part = strings.TrimRight(AsUTF8(part), ". ")
	}
	unfit := !filepath.IsLocal(part) || part == "." || len(part) > maxPart || strings.ContainsFunc(part, Unsafe) || strings.Contains(part, `\`)
	if top || unfit || (portable && strings.ContainsAny(part, notPortable)) {
		return BaseName(strings.ReplaceAll(AsUTF8(part), `\`, "_"))
	}
	return part
}

// SafePath turns a stored name into a relative path, with slashes, that stays in its folder and cannot hide at the top of it.
func SafePath(name string, portable bool) string {
	parts := strings.FieldsFunc(name, func(r rune) bool { return r == '/' })
	for i, part := range parts {
		parts[i] = SafePart(part, i == 0, portable)
	}
	return cmp.Or(strings.Join(parts, "/"), BaseName(""))
}

// Marked returns a path with a mark in brackets before its extension. It shortens the last part if that gets too long.
func Marked(name, mark string) string {
	dir, base := path.Split(name)
	extension := path.Ext(base)
	if len(extension) > 32 { // it is only a name with a full stop in it
		extension = ""
	}
	stem, ending := strings.TrimSuffix(base, extension), " ("+mark+")"+extension
	if room := maxPart - len(ending); len(stem) > room {
		stem = strings.ToValidUTF8(stem[:room], "")
	}
	return dir + stem + ending
}
