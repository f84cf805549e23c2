// Package pdf looks into PDF files without parsing their objects. It draws nothing.
package pdf

import (
	"bytes"
	"compress/zlib"
	"encoding/hex"
	"errors"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"
)

// maxInflated bounds all that is inflated from one file.
const maxInflated = 64 << 20

const whiteSpace = "\x00\t\n\f\r "

// A stream's dictionary is all that stands between the stream before and its own keyword.
type stream struct{ dictionary, body []byte }

func streamsOf(file []byte) iter.Seq[stream] {
	return func(yield func(stream) bool) {
		for rest := file; ; {
			dictionary, body, found := bytes.Cut(rest, []byte("stream"))
			if !found {
				return
			}
			rest = body
			if !bytes.HasSuffix(dictionary, []byte("end")) && !yield(stream{dictionary, bytes.TrimLeft(body, whiteSpace)}) {
				return
			}
		}
	}
}

// inflate takes from a budget, and reports whether the stream was whole.
func (s stream) inflate(budget *int) (content []byte, whole bool) {
	inflater, err := zlib.NewReader(bytes.NewReader(s.body))
	if err != nil {
		return nil, false
	}
	content, err = io.ReadAll(io.LimitReader(inflater, int64(*budget)))
	*budget -= len(content)
	return content, err == nil && *budget > 0
}

// namesIn yields each name with its escapes undone, after the offsets of its first byte and of the byte after it.
func namesIn(content []byte) iter.Seq2[[2]int, string] {
	const longest = 64
	return func(yield func([2]int, string) bool) {
		for at := 0; ; {
			slash := bytes.IndexByte(content[at:], '/')
			if slash < 0 {
				return
			}
			at += slash + 1
			name := content[at:min(len(content), at+longest)]
			if end := bytes.IndexAny(name, whiteSpace+"()<>[]{}/%"); end >= 0 {
				name = name[:end]
			}
			if !yield([2]int{at, at + len(name)}, unescaped(string(name))) {
				return
			}
		}
	}
}

var escape = regexp.MustCompile(`#[0-9a-fA-F]{2}`)

func unescaped(name string) string {
	if !strings.Contains(name, "#") {
		return name
	}
	return escape.ReplaceAllStringFunc(name, func(digits string) string {
		b, _ := hex.DecodeString(digits[1:]) // the pattern has checked them
		return string(b)
	})
}

// activeNames are those by which a PDF runs a script, or names something outside itself.
var activeNames = []string{"JavaScript", "XFA", "URI", "Launch", "SubmitForm", "ImportData", "GoToR", "GoToE", "RichMedia", "Rendition", "Movie", "Sound"}

// "/AA" holds a field's scripts. It is so short that compressed pictures have it by chance, so what follows it must fit too.
var startOfActions = regexp.MustCompile(`^[\x00\s]*(<<|%|[\x00\s][\d+]|$)`)

func activeIn(content []byte) (offsets []int) {
	for span, name := range namesIn(content) {
		if slices.Contains(activeNames, name) || (name == "AA" && startOfActions.Match(content[span[1]:min(len(content), span[1]+16)])) {
			offsets = append(offsets, span[0])
		}
	}
	return offsets
}

// Disarm returns the offsets of the bytes to replace with "X", so that no script or link is left and nothing moves.
// It fails where such things may lie in a part that it cannot change or see into.
func Disarm(file []byte) ([]int, error) {
	for _, name := range namesIn(file) {
		if name == "Encrypt" {
			return nil, errors.New("this PDF is protected, so it cannot be checked for scripts and links")
		}
	}
	budget := maxInflated
	for s := range streamsOf(file) {
		names := map[string]bool{}
		for _, name := range namesIn(s.dictionary) {
			names[name] = true
		}
		if !names["ObjStm"] && !holdsObjects.Match(s.dictionary[max(0, len(s.dictionary)-512):]) {
			continue
		}
		objects, whole := s.inflate(&budget)
		if names["Filter"] && (!whole || names["DecodeParms"] || !onlyFlate.Match(s.dictionary) || len(activeIn(objects)) > 0) {
			return nil, errors.New("this PDF may hold scripts or links that cannot be switched off")
		}
	}
	return activeIn(file), nil
}

var (
	// holdsObjects finds a stream of objects that does not call itself one. An outline's /First is followed by more than one number.
	holdsObjects = regexp.MustCompile(`/First\s+\d+\s*[/>]`)
	onlyFlate    = regexp.MustCompile(`/Filter\s*(/FlateDecode|\[\s*/FlateDecode\s*\])`)
)
