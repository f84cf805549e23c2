package pdf

import (
	"bytes"
	"encoding/hex"
	"regexp"
	"strconv"
	"strings"
)

var (
	textObject = regexp.MustCompile(`(?s)\bBT\b.*?\bET\b`)
	shown      = regexp.MustCompile(`(?s)<([0-9a-fA-F\s]*)>|\(((?:[^\\()]|\\.)*)\)`)
	octal      = regexp.MustCompile(`(?s)\\([0-7]{1,3}|.)`)
	mapping    = regexp.MustCompile(`(?s)beginbf(char|range)(.*?)endbf`)
	hexWord    = regexp.MustCompile(`<([0-9a-fA-F]+)>`)
)

// Readings returns a PDF's text once for each of its fonts, as if all of it were set in that font.
// That needs no object to be parsed, and is enough to find a text that carries its own checksum.
func Readings(file []byte) (readings []string) {
	const maxFonts = 32
	var codes []byte
	fonts := []font{{}}
	budget := maxInflated / 16
	for s := range streamsOf(file) {
		content, _ := s.inflate(&budget)
		if content == nil {
			content, _, _ = bytes.Cut(s.body[:min(len(s.body), budget)], []byte("endstream"))
			budget -= len(content)
		}
		if mapping.Match(content) && len(fonts) < maxFonts {
			fonts = append(fonts, fontOf(content))
		} else {
			codes = append(codes, codesIn(content)...)
		}
	}
	for _, f := range fonts {
		readings = append(readings, f.decode(codes))
	}
	return readings
}

func codesIn(content []byte) (codes []byte) {
	for _, object := range textObject.FindAll(content, -1) {
		for _, match := range shown.FindAllSubmatch(object, -1) {
			digits, _ := hex.DecodeString(strings.Join(strings.Fields(string(match[1])), ""))
			codes = append(append(codes, digits...), octal.ReplaceAllFunc(match[2], unescapeByte)...)
		}
	}
	return codes
}

func unescapeByte(escape []byte) []byte {
	if value, err := strconv.ParseUint(string(escape[1:]), 8, 8); err == nil {
		return []byte{byte(value)}
	}
	if at := strings.IndexByte("nrtbf", escape[1]); at >= 0 {
		return []byte{"\n\r\t\b\f"[at]}
	}
	return escape[1:]
}

// A font says which character each code stands for. The zero one reads ASCII.
type font struct {
	wide       bool // a code has two bytes
	characters map[uint64]rune
}

func fontOf(toUnicode []byte) font {
	const longestRange = 256
	f := font{characters: map[uint64]rune{}}
	for _, part := range mapping.FindAllSubmatch(toUnicode, -1) {
		var numbers []uint64
		for _, word := range hexWord.FindAllSubmatch(part[2], -1) {
			f.wide = f.wide || (len(numbers) == 0 && len(word[1]) > 2)
			number, _ := strconv.ParseUint(string(word[1]), 16, 16) // a ligature is too long, and is not looked for
			numbers = append(numbers, number)
		}
		for ; string(part[1]) == "char" && len(numbers) >= 2; numbers = numbers[2:] {
			f.characters[numbers[0]] = rune(numbers[1])
		}
		for ; len(numbers) >= 3; numbers = numbers[3:] {
			for code := numbers[0]; code <= min(numbers[1], numbers[0]+longestRange); code++ {
				f.characters[code] = rune(numbers[2] + code - numbers[0])
			}
		}
	}
	return f
}

// decode finds its place again after another font's codes, whose width may differ.
func (f font) decode(codes []byte) string {
	if f.characters == nil {
		return strings.ToValidUTF8(string(codes), "")
	}
	var out strings.Builder
	for at := 0; at < len(codes); at++ {
		code := uint64(codes[at])
		if f.wide && at+1 < len(codes) {
			code = code<<8 | uint64(codes[at+1])
		}
		if character, known := f.characters[code]; known {
			out.WriteRune(character)
			if f.wide {
				at++
			}
		}
	}
	return out.String()
}
