package clinical

import (
	"bytes"
	"cmp"
	"math"
	"strconv"
	"strings"
)

const tagCharacterSet tag = 0x00080005

// ascii returns the first value of a code, a date, a number or a UID.
func (d *dataset) ascii(t tag) string {
	first, _, _ := strings.Cut(string(d.values[t]), `\`)
	return strings.Trim(first, " \x00")
}

func (d *dataset) short(t tag) int {
	if len(d.values[t]) < 2 {
		return 0
	}
	return int(d.order.Uint16(d.values[t]))
}

func (d *dataset) number(t tag, otherwise float64) float64 {
	value, err := strconv.ParseFloat(d.ascii(t), 64)
	if err != nil || math.IsNaN(value) || math.Abs(value) > math.MaxInt32 {
		return otherwise
	}
	return value
}

// characterSets gives the WHATWG label for the end of each of DICOM's terms.
var characterSets = map[string]string{
	"100": "windows-1252", "101": "iso-8859-2", "109": "iso-8859-3", "110": "iso-8859-4", "144": "iso-8859-5", "127": "iso-8859-6", "126": "iso-8859-7",
	"138": "iso-8859-8", "148": "iso-8859-9", "203": "iso-8859-15", "166": "windows-874", "13": "shift_jis", "149": "euc-kr", "58": "gbk",
	"192": "utf-8", "GB18030": "gb18030", "GBK": "gbk",
}

// escapes gives the term that each of ISO 2022's escapes switches to. Two more are Japanese, and have bytes that look like ASCII.
var escapes = map[string]string{
	"-A": "100", "-B": "101", "-C": "109", "-D": "110", "-L": "144", "-G": "127", "-F": "126", "-H": "138", "-M": "148", "-b": "203", "-T": "166",
	")I": "13", "(J": "13", "$)C": "149", "$)A": "58", "(B": "",
}

// text decodes a value whose character set may change inside it.
func (d *dataset) text(t tag) string {
	term := d.ascii(tagCharacterSet)
	initial := cmp.Or(characterSets[term[strings.LastIndexAny(term, " _")+1:]], "windows-1252")
	var out strings.Builder
	for at, run := range bytes.Split(d.values[t], []byte{0x1b}) {
		label := initial
		if at > 0 {
			label, run = afterEscape(run, initial)
		}
		decoded, _ := decodeCharset(run, label) // every label here is known
		out.WriteString(decoded)
	}
	return strings.Trim(out.String(), " \x00")
}

func afterEscape(run []byte, initial string) (label string, rest []byte) {
	if pairs, is := bytes.CutPrefix(run, []byte("$B")); is {
		return "euc-jp", asEUC(pairs, nil)
	}
	if pairs, is := bytes.CutPrefix(run, []byte("$(D")); is {
		return "euc-jp", asEUC(pairs, []byte{0x8f})
	}
	for length := 2; length <= min(3, len(run)); length++ {
		if term, known := escapes[string(run[:length])]; known {
			return cmp.Or(characterSets[term], initial), run[length:]
		}
	}
	return initial, run
}

func asEUC(pairs, prefix []byte) (converted []byte) {
	for ; len(pairs) >= 2; pairs = pairs[2:] {
		converted = append(append(converted, prefix...), pairs[0]|0x80, pairs[1]|0x80)
	}
	return converted
}
