package clinical

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/maskledger/maskledger/internal/text"
)

// A View is a file as a person reads it. It leaves things out, so offer the original beside it.
type View struct {
	Facts    []Fact    `json:"facts,omitempty"`
	Sections []Section `json:"sections,omitempty"`
	Image    *Image    `json:"image,omitempty"`
	Picture  bool      `json:"picture,omitempty"` // the file is one that browsers decode themselves
	PDF      *PDF      `json:"pdf,omitempty"`
	Files    []Member  `json:"files,omitempty"`   // of a bundle
	Problem  string    `json:"problem,omitempty"` // why all or part of it cannot be shown
}

// A Fact is a line of a document's heading, such as whom it is about.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// A Section is a part of a document.
type Section struct {
	Title  string  `json:"title,omitempty"`
	Blocks []Block `json:"blocks,omitempty"`
}

// A Block has one of its fields.
type Block struct {
	Heading    string      `json:"heading,omitempty"`
	Text       string      `json:"text,omitempty"`
	Verbatim   string      `json:"verbatim,omitempty"` // text whose spaces matter
	Table      [][]Cell    `json:"table,omitempty"`
	Results    []Result    `json:"results,omitempty"`
	Attachment *Attachment `json:"attachment,omitempty"`
}

// A Cell is one of a table's.
type Cell struct {
	Text    string `json:"text"`
	Header  bool   `json:"header,omitempty"`
	Columns int    `json:"columns,omitempty"`
	Rows    int    `json:"rows,omitempty"`
}

// A Result is one measurement, with the sender's own range and flag.
type Result struct {
	Name   string `json:"name"`
	Value  string `json:"value"`
	Unit   string `json:"unit,omitempty"`
	Range  string `json:"range,omitempty"`
	Flag   string `json:"flag,omitempty"`
	Status string `json:"status,omitempty"` // unless it is final
	Date   string `json:"date,omitempty"`
	Note   string `json:"note,omitempty"`
}

// An Attachment is a file inside a document. Read shows it in its turn.
type Attachment struct {
	Title string `json:"title"`
	Data  []byte `json:"data"`
}

// A Span is a run of a file's bytes.
type Span struct {
	Offset int64 `json:"offset"`
	Size   int64 `json:"size"`
}

// Limits on what is shown, in bytes. DICOM files and bundles are read as they pass, and have none.
const (
	maxDocument = 32 << 20
	maxPlain    = 2 << 20
	maxPDF      = 100 << 20
	maxDepth    = 100 // of nested elements, sequences or sections
)

type format struct {
	describedBy int // so many bytes
	describe    func(head []byte) About
	read        func(io.Reader) (View, error)
}

var (
	hl7Start = regexp.MustCompile(`^[\s\x0b]*(MSH|FHS|BHS)[^\w\s]{4}`)

	htmlStart    = regexp.MustCompile(`(?is)^\s*(<\?xml.*?>\s*)?(<!--.*?-->\s*)*<(!doctype html|html|head|body|div|table|p|h1)[\s>]`)
	pictureStart = regexp.MustCompile(`(?s)^(.PNG\r\n|GIF8[79]a|RIFF.{1,4}WEBP|.{4}ftypavi[fs]|BM.{1,4}\x00{4})`)
)

// formatOf goes by the bytes alone, since senders name and type their files loosely.
func formatOf(head []byte) format {
	const tarMagicAt = 257
	head = head[:min(len(head), sniffSize)]
	switch {
	case isDICOM(head):
		return format{HeaderSize, describeDICOM, readDICOM}
	case bytes.HasPrefix(head[min(len(head), tarMagicAt):], []byte("ustar")):
		return format{HeaderSize, describeBundle, readBundle}
	case bytes.HasPrefix(head, []byte("%PDF-")):
		return format{read: whole(maxPDF, readPDF)}
	case bytes.HasPrefix(head, []byte{0xff, 0xd8, 0xff}), pictureStart.Match(head):
		return format{read: func(io.Reader) (View, error) { return View{Picture: true}, nil }}
	}
	start := strings.TrimSpace(text.Decode(head[:min(len(head), 512)]))
	switch {
	case hl7Start.MatchString(start):
		return format{HeaderSize, describeHL7, whole(maxDocument, readHL7)}
	case strings.HasPrefix(start, "{") && strings.Contains(text.Decode(head), `"resourceType"`):
		return format{maxDocument, describeFHIR, whole(maxDocument, readFHIR)}
	case htmlStart.MatchString(start):
		return format{read: whole(maxPlain, readHTML)}
	case strings.HasPrefix(start, "<") && strings.Contains(text.Decode(head), "ClinicalDocument"):
		return format{HeaderSize, describeCDA, whole(maxDocument, readCDA)}
	case isText(start):
		return format{read: whole(maxPlain, readPlain)}
	}
	return format{read: func(io.Reader) (View, error) {
		return View{}, errors.New("it is not a kind of file that this page knows")
	}}
}

// Read shows as much of a file as it can. It fails only if the source does.
func Read(source io.Reader) (View, error) {
	watched := &watchedReader{source: source}
	buffered := bufio.NewReaderSize(watched, sniffSize)
	head, _ := buffered.Peek(sniffSize) // a short file is no failure, and watched has any other
	view, err := formatOf(head).read(buffered)
	if err != nil {
		view.Problem = err.Error()
	}
	return view, watched.err
}

// A watchedReader counts, and tells a source's failure from a file's fault.
type watchedReader struct {
	source io.Reader
	count  int64
	err    error
}

func (w *watchedReader) Read(b []byte) (int, error) {
	n, err := w.source.Read(b)
	if w.count += int64(n); err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}

func whole(limit int, read func([]byte) (View, error)) func(io.Reader) (View, error) {
	return func(source io.Reader) (View, error) {
		content, err := io.ReadAll(io.LimitReader(source, int64(limit)+1))
		if err != nil {
			return View{}, err
		}
		if len(content) > limit {
			return View{}, fmt.Errorf("it is larger than the %d MB that can be shown of its kind", limit>>20)
		}
		return read(content)
	}
}

func isText(start string) bool {
	return !strings.ContainsFunc(start, func(r rune) bool { return r < ' ' && !strings.ContainsRune("\t\n\v\f\x1a\x1b\x1c", r) })
}

func readPlain(content []byte) (View, error) {
	if len(content) == 0 {
		return View{}, errors.New("it is empty")
	}
	return View{Sections: []Section{{Blocks: []Block{{Verbatim: decodeText(content, "")}}}}}, nil
}

func (v *View) addFact(name, value string) {
	if value != "" {
		v.Facts = append(v.Facts, Fact{name, value})
	}
}

func (s *Section) addText(text string) {
	if strings.TrimSpace(text) != "" {
		s.Blocks = append(s.Blocks, Block{Text: text})
	}
}

func (s *Section) addResult(result Result) {
	if len(s.Blocks) == 0 || s.Blocks[len(s.Blocks)-1].Results == nil {
		s.Blocks = append(s.Blocks, Block{})
	}
	last := &s.Blocks[len(s.Blocks)-1]
	last.Results = append(last.Results, result)
}

// addAttachment shows short, plain text in its place.
func (s *Section) addAttachment(title string, data []byte) {
	const short = 16 << 10
	start := strings.TrimSpace(text.Decode(data[:min(len(data), 512)]))
	switch {
	case len(data) == 0:
		s.addText(title + ": its content is missing or damaged.")
	case len(data) <= short && isText(start) && !strings.ContainsAny(start[:min(1, len(start))], "<{%"):
		s.Blocks = append(s.Blocks, Block{Heading: title}, Block{Text: strings.TrimSpace(decodeText(data, ""))})
	default:
		s.Blocks = append(s.Blocks, Block{Attachment: &Attachment{title, data}})
	}
}

// flagWords are HL7's own meanings of its codes, which FHIR shares.
var flagWords = map[string]string{
	"L": "low", "H": "high", "LL": "critically low", "HH": "critically high", "N": "normal", "A": "abnormal", "AA": "critically abnormal",
	"<": "below the scale", ">": "above the scale", "S": "susceptible", "R": "resistant", "I": "intermediate", "POS": "positive", "NEG": "negative",
}

func flagOf(code, sendersWords string) string {
	if words := flagWords[code]; words != "" {
		return code + " (" + words + ")"
	}
	return joined(" ", code, sendersWords)
}

func isDICOM(head []byte) bool {
	return bytes.HasPrefix(head[min(len(head), preambleSize):], []byte("DICM"))
}
