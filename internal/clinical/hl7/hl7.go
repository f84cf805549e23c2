// Package hl7 splits HL7 v2 messages into their parts, and undoes their escapes.
package hl7

import (
	"encoding/hex"
	"strings"

	"github.com/maskledger/maskledger/internal/text"
)

// A Message is segments, of which the first is MSH.
type Message []Segment

// A Segment is one line.
type Segment struct {
	Name   string
	fields []string
	marks  *delimiters
}

// A Value is one repetition of a field.
type Value struct {
	raw   string
	marks *delimiters
}

type delimiters struct{ field, component, repetition, escape, subcomponent string }

// maxSegments bounds the memory that a file of empty segments takes.
const maxSegments = 100_000

// Parse takes decoded text whose lines end in "\n", and passes over MLLP's frames and the headers of a batch.
// It reports whether it read all of it.
func Parse(content string) (messages []Message, whole bool) {
	var marks *delimiters
	count := 0
	for line := range strings.SplitSeq(content, "\n") {
		line = strings.TrimRight(strings.TrimLeft(line, "\v\x1c \t"), "\x1c")
		if len(line) >= len(`MSH|^~\&`) && strings.HasPrefix(line, "MSH") {
			marks = &delimiters{line[3:4], line[4:5], line[5:6], line[6:7], line[7:8]}
			messages = append(messages, nil)
		}
		if marks == nil || line == "" {
			continue
		}
		if count++; count > maxSegments {
			return messages, false
		}
		fields := strings.Split(line, marks.field)
		if fields[0] == "MSH" { // whose first field is the delimiter itself
			fields = append([]string{"MSH", marks.field}, fields[1:]...)
		}
		last := &messages[len(messages)-1]
		*last = append(*last, Segment{fields[0], fields, marks})
	}
	return messages, true
}

// First returns an empty segment if there is none of this name.
func (m Message) First(name string) Segment {
	for _, segment := range m {
		if segment.Name == name {
			return segment
		}
	}
	return Segment{}
}

// All returns each repetition of a field. Fields and components count from 1.
func (s Segment) All(field int) (values []Value) {
	if field >= len(s.fields) || s.fields[field] == "" {
		return nil
	}
	for raw := range strings.SplitSeq(s.fields[field], s.marks.repetition) {
		values = append(values, Value{raw, s.marks})
	}
	return values
}

// Field returns a field's first repetition.
func (s Segment) Field(field int) Value {
	if field >= len(s.fields) {
		return Value{}
	}
	raw, _, _ := strings.Cut(s.fields[field], s.marks.repetition)
	return Value{raw, s.marks}
}

// Get returns the first component of a field.
func (s Segment) Get(field int) string { return s.Field(field).Component(1) }

// Component returns its first subcomponent, unescaped.
func (v Value) Component(component int) string { return v.Subcomponent(component, 1) }

// Subcomponent returns one, unescaped.
func (v Value) Subcomponent(component, subcomponent int) string {
	if v.raw == "" {
		return ""
	}
	parts := strings.SplitN(v.rawComponent(component), v.marks.subcomponent, subcomponent+1)
	if subcomponent > len(parts) {
		return ""
	}
	return v.marks.unescape(parts[subcomponent-1])
}

// Words is Component for a text, in which senders often leave "&" unescaped.
func (v Value) Words(component int) string {
	if v.raw == "" {
		return ""
	}
	return v.marks.unescape(v.rawComponent(component))
}

// Text returns the whole value, unescaped, with any delimiters that stand in it.
func (v Value) Text() string {
	if v.raw == "" {
		return ""
	}
	return v.marks.unescape(v.raw)
}

func (v Value) rawComponent(component int) string {
	components := strings.SplitN(v.raw, v.marks.component, component+1)
	if component > len(components) {
		return ""
	}
	return components[component-1]
}

func (d *delimiters) unescape(raw string) string {
	if raw == `""` { // HL7's null
		return ""
	}
	var out strings.Builder
	for {
		before, rest, _ := strings.Cut(raw, d.escape)
		code, after, closed := strings.Cut(rest, d.escape)
		if !closed {
			out.WriteString(raw)
			return out.String()
		}
		out.WriteString(before)
		meaning, known := d.meaningOf(code)
		if !known { // a lone backslash is the sender's text
			meaning, after = d.escape, rest
		}
		out.WriteString(meaning)
		raw = after
	}
}

func (d *delimiters) meaningOf(code string) (meaning string, known bool) {
	switch code {
	case "F":
		return d.field, true
	case "S":
		return d.component, true
	case "T":
		return d.subcomponent, true
	case "R":
		return d.repetition, true
	case "E":
		return d.escape, true
	case "H", "N", ".fi", ".nf": // these only change how text looks
		return "", true
	}
	switch code[:min(len(code), 3)] {
	case ".br", ".sp", ".ce":
		return "\n", true
	case ".in", ".ti", ".sk":
		return " ", true
	}
	digits, isHex := strings.CutPrefix(code, "X")
	decoded, err := hex.DecodeString(digits)
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text.AsUTF8(string(decoded))), isHex && err == nil
}
