// Package clinical reads what hospitals send: HL7 v2, FHIR as JSON or NDJSON, C-CDA and DICOM, and the text,
// HTML, PDF and tar files that come with them. It repeats what a sender wrote, and interprets nothing.
//
// A Describer gives a file's About while that is being stored. Read gives a View of it, which holds only text and numbers.
package clinical

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/maskledger/maskledger/internal/text"
)

// The kinds of record.
const (
	Lab     = "lab"
	Imaging = "imaging"
	Report  = "report"
	Summary = "summary"
	Other   = "other"
)

// Kinds lists them all.
var Kinds = []string{Lab, Imaging, Report, Summary, Other}

// An About says what a record is, to someone who has not opened it. All of it is the sender's text.
type About struct {
	Title string `json:"title"`
	Kind  string `json:"kind"`           // lab, imaging, report, summary or other
	Date  string `json:"date,omitempty"` // of care, as 2011-01-03, in the sender's own time zone

	// Code is the sender's for the kind of document, and Identifier its name for this one. Each is SYSTEM|VALUE, or a bare value.
	Code       string `json:"code,omitempty"`
	Identifier string `json:"identifier,omitempty"`

	// These are DICOM's. A bundle has no Series or Instance.
	Modality string `json:"modality,omitempty"`
	Study    string `json:"study,omitempty"`
	Series   string `json:"series,omitempty"`
	Instance int    `json:"instance,omitempty"`
}

// maxField is in characters, and keeps an About well within its 4 KiB.
const maxField = 120

// Named returns the About of a file of which only the name is known.
func Named(name string) About {
	return About{Title: name[strings.LastIndexAny(name, `/\`)+1:], Kind: Other}
}

// Tidy returns an About that keeps to the rules, whoever made it.
func (a About) Tidy() About {
	a.Title = text.Clip(oneLine(a.Title), maxField)
	if !slices.Contains(Kinds, a.Kind) {
		a.Kind = Other
	}
	if _, err := time.Parse(time.DateOnly, a.Date); err != nil {
		a.Date = ""
	}
	for _, field := range []*string{&a.Code, &a.Identifier, &a.Modality, &a.Study, &a.Series} {
		if len(*field) > 2*maxField || strings.ContainsFunc(*field, text.Unsafe) { // part of a code would be another code
			*field = ""
		}
	}
	return a
}

// A Describer is given a file from its start, and keeps as much as it needs.
type Describer struct {
	head []byte
	need int
}

const sniffSize = 64 << 10

// HeaderSize is the most of a file that its About depends on.
const HeaderSize = 1 << 20

func (d *Describer) Write(b []byte) (int, error) {
	rest := b
	if d.need == 0 {
		taken := min(len(rest), sniffSize-len(d.head))
		d.head, rest = append(d.head, rest[:taken]...), rest[taken:]
		if len(d.head) < sniffSize {
			return len(b), nil
		}
		d.need = max(sniffSize, formatOf(d.head).describedBy)
	}
	d.head = append(d.head, rest[:min(len(rest), d.need-len(d.head))]...)
	return len(b), nil
}

// About returns the zero value for a file that it cannot read.
func (d *Describer) About() About { return describe(d.head) }

// Describe is a Describer's work for a file that is in memory.
func Describe(content []byte) About {
	need := max(sniffSize, formatOf(content[:min(len(content), sniffSize)]).describedBy)
	return describe(content[:min(len(content), need)])
}

func describe(head []byte) About {
	f := formatOf(head)
	if f.describe == nil {
		return About{}
	}
	about := f.describe(head).Tidy()
	if about.Title == "" {
		return About{}
	}
	return about
}

// A patient is the names and numbers in a file, which must stay out of its About.
type patient []string

// titleOf returns the first title that does not give the patient away.
func (p patient) titleOf(titles ...string) string {
	for _, title := range titles {
		if title = p.unlessNamed(oneLine(title)); title != "" {
			return title
		}
	}
	return ""
}

// unlessNamed returns "" for a text that has one of the patient's numbers, or a word of their names. An initial is no such word.
func (p patient) unlessNamed(s string) string {
	const longNumber = 6 // which is known again even with other marks around and inside it
	words := wordsOf(s)
	isNamed := func(part string) bool {
		return len(part) > 1 && strings.ContainsFunc(part, unicode.IsLetter) && slices.Contains(words, part)
	}
	for _, secret := range p {
		parts := wordsOf(secret)
		switch whole := strings.Join(parts, ""); {
		case len(whole) < 2:
		case slices.ContainsFunc(parts, isNamed),
			strings.Contains(" "+strings.Join(words, " ")+" ", " "+strings.Join(parts, " ")+" "),
			len(whole) >= longNumber && strings.Contains(strings.Join(words, ""), whole):
			return ""
		}
	}
	return s
}

func wordsOf(s string) []string {
	return strings.FieldsFunc(text.Fold(s), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

func oneLine(s string) string {
	return strings.Join(strings.Fields(strings.ToValidUTF8(s, "\ufffd")), " ")
}

// dayOf returns the first of the times that has a whole date. It reads HL7's, DICOM's and FHIR's.
func dayOf(times ...string) string {
	for _, t := range times {
		for _, layout := range []string{"20060102", time.DateOnly, "2006.01.02"} {
			if day, err := time.Parse(layout, t[:min(len(t), len(layout))]); err == nil {
				return day.Format(time.DateOnly)
			}
		}
	}
	return ""
}

func token(system, value string) string {
	if system == "" || value == "" {
		return value
	}
	return system + "|" + value
}

// joined leaves out the empty parts.
func joined(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(parts), func(part string) bool { return part == "" }), separator)
}

// documentKinds has the LOINC codes of documents that are not plain reports.
var documentKinds = map[string]string{
	"11502-2": Lab, "18842-5": Summary, "18761-7": Summary, "34133-9": Summary, "60591-5": Summary, "28655-9": Summary, "11490-0": Summary,
}

func kindOfDocument(code string, names ...string) string {
	if strings.Contains(strings.ToLower(strings.Join(names, " ")), "summary") {
		return cmp.Or(documentKinds[code], Summary)
	}
	return cmp.Or(documentKinds[code], Report)
}
