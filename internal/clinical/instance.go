package clinical

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Attributes are a dataset in DICOM's JSON model, by tags such as "00100020".
type Attributes map[string]Attribute

// An Attribute has values that are strings, numbers, names, nil or Attributes, as its VR has it.
type Attribute struct {
	VR     string `json:"vr"`
	Value  []any  `json:"Value,omitempty"`
	Inline []byte `json:"InlineBinary,omitempty"`
	// BulkDataURI is for a server to fill in.
	BulkDataURI string `json:"BulkDataURI,omitempty"`
}

// Text returns a tag's first value, if that is a string.
func (a Attributes) Text(tag string) string {
	if values := a[tag].Value; len(values) > 0 {
		first, _ := values[0].(string)
		return first
	}
	return ""
}

// An Instance is a DICOM file, without its bulk data.
type Instance struct {
	Attributes
	Syntax string
	// Frames has where each lies in the file, and Bulk each long value of the top level. A deflated file has neither.
	Frames [][]Span
	Bulk   map[string]Span
}

const (
	maxInline     = 128 << 10 // which holds a palette
	maxHeld       = 16 << 20  // bytes of values in one file
	maxAttributes = 500_000
)

type instanceReader struct {
	dicomReader
	vrOf       func(group, element uint16) string
	top        *dataset
	bulk       map[string]Span
	held, read int64
}

// ReadInstance reads a file to its end. vrOf is the dictionary, which a file in implicit VR needs. With an error, it also returns what it had read.
func ReadInstance(source io.Reader, vrOf func(group, element uint16) string) (Instance, error) {
	d := &dataset{values: map[tag][]byte{}, order: binary.LittleEndian}
	r := &instanceReader{dicomReader: dicomReader{source: bufio.NewReaderSize(source, 64<<10), order: binary.LittleEndian}, vrOf: vrOf, top: d, bulk: map[string]Span{}}
	if !isDICOM(r.bytes(preambleSize + int64(len("DICM")))) {
		return Instance{}, errDamagedDICOM
	}
	instance := Instance{Syntax: r.readMeta(d)}
	instance.Attributes = r.attributes(d, math.MaxInt64, 0)
	if r.err == nil && instance.Syntax != deflatedLittle {
		instance.Frames, instance.Bulk = d.frames(), r.bulk
	}
	return instance, r.err
}

// attributes reads up to an offset, an item's delimiter, or at the top level the end of the file.
func (r *instanceReader) attributes(d *dataset, end int64, depth int) Attributes {
	all := Attributes{}
	for r.err == nil && r.offset < end && (depth > 0 || r.peek(1) != "") {
		t, vr, length := r.header()
		if r.read++; r.read > maxAttributes || r.held > maxHeld || depth > maxDepth {
			r.err = errDamagedDICOM
		}
		if t == tagItemEnd || r.err != nil {
			break
		}
		attribute := r.attribute(d, t, vr, length, depth)
		if t&0xffff != 0 { // a group's length means nothing in JSON
			all[t.String()] = attribute
		}
	}
	return all
}

func (t tag) String() string { return fmt.Sprintf("%08X", uint32(t)) }

func (r *instanceReader) attribute(d *dataset, t tag, vr string, length int64, depth int) Attribute {
	if vr == "UN" { // whose items are implicit, whatever the file is
		defer func(was bool) { r.implicit = was }(r.implicit)
		r.implicit = true
	}
	if vr == "" || vr == "UN" {
		if vr = r.vrOf(uint16(t>>16), uint16(t)); vr == "US or SS" {
			vr = map[bool]string{false: "US", true: "SS"}[r.top.short(tagSigned) == 1]
		}
	}
	switch {
	case t == tagPixels && length == undefinedLength:
		r.fragments(d)
		return Attribute{VR: "OB"}
	case vr == "SQ" || length == undefinedLength:
		return Attribute{VR: "SQ", Value: r.items(d, length, depth)}
	case t == tagPixels || t == tagDocument || length > maxInline:
		if t == tagPixels {
			d.pixels = Span{r.offset, length}
		}
		if depth == 0 {
			r.bulk[t.String()] = Span{r.offset, length}
		}
		r.skip(length)
		return Attribute{VR: vr}
	}
	d.values[t], r.held = r.bytes(length), r.held+length
	return d.attribute(t, vr)
}

func (r *instanceReader) items(parent *dataset, length int64, depth int) (items []any) {
	for end := r.endOf(length); r.err == nil && r.offset < end; {
		t, _, length := r.header()
		if r.read++; t == tagSequenceEnd {
			break
		} else if t != tagItem || r.read > maxAttributes {
			r.err = errDamagedDICOM
		}
		item := &dataset{values: map[tag][]byte{tagCharacterSet: parent.values[tagCharacterSet]}, order: parent.order}
		items = append(items, r.attributes(item, r.endOf(length), depth+1))
	}
	return items
}

func (r *instanceReader) endOf(length int64) int64 {
	if length == undefinedLength {
		return math.MaxInt64
	}
	return r.offset + length
}

// frames returns nothing if the file does not say where each starts.
func (d *dataset) frames() (frames [][]Span) {
	count := max(1, int(d.number(tagFrames, 1)))
	if len(d.fragments) > 0 {
		if frames = d.compressedFrames(count); len(frames) != count {
			return nil
		}
		return frames
	}
	bits := int64(d.short(tagRows)) * int64(d.short(tagColumns)) * int64(min(4, max(1, d.short(tagSamples)))*min(64, d.short(tagBitsAllocated)))
	if strings.HasSuffix(d.ascii(tagColour), "_422") {
		bits = bits / 3 * 2
	}
	size := (bits + 7) / 8
	if size == 0 || count > maxFragments || size*int64(count) > d.pixels.Size || (bits%8 != 0 && count > 1) {
		return nil
	}
	for frame := range int64(count) {
		frames = append(frames, []Span{{d.pixels.Offset + frame*size, size}})
	}
	return frames
}

var binaryWidths = map[string]int{"US": 2, "SS": 2, "UL": 4, "SL": 4, "FL": 4, "AT": 4, "FD": 8, "UV": 8, "SV": 8}

func (d *dataset) attribute(t tag, vr string) Attribute {
	a, raw := Attribute{VR: vr}, d.values[t]
	switch width := binaryWidths[vr]; {
	case len(raw) == 0:
	case t == tagCharacterSet:
		a.Value = []any{"ISO_IR 192"} // JSON is UTF-8
	case width > 0:
		for number := range slices.Chunk(raw[:len(raw)-len(raw)%width], width) {
			a.Value = append(a.Value, d.binaryValue(vr, number))
		}
	case vr == "OW" && d.order == binary.BigEndian:
		for word := range slices.Chunk(raw, 2) {
			a.Inline = append(a.Inline, word[len(word)-1], word[0])
		}
	case vr[0] == 'O' || vr == "UN":
		a.Inline = raw
	case d.text(t) == "":
	case slices.Contains([]string{"LT", "ST", "UT", "UR"}, vr):
		a.Value = []any{d.text(t)}
	default:
		for value := range strings.SplitSeq(d.text(t), `\`) {
			a.Value = append(a.Value, textValue(vr, strings.Trim(value, " \x00")))
		}
	}
	return a
}

func (d *dataset) binaryValue(vr string, b []byte) any {
	switch vr {
	case "US":
		return d.order.Uint16(b)
	case "SS":
		return int16(d.order.Uint16(b))
	case "UL":
		return d.order.Uint32(b)
	case "SL":
		return int32(d.order.Uint32(b))
	case "UV":
		return d.order.Uint64(b)
	case "SV":
		return int64(d.order.Uint64(b))
	case "AT":
		return (tag(d.order.Uint16(b))<<16 | tag(d.order.Uint16(b[2:]))).String()
	case "FL":
		return finite(float64(math.Float32frombits(d.order.Uint32(b))))
	}
	return finite(math.Float64frombits(d.order.Uint64(b)))
}

// finite returns nil for what JSON has no number for.
func finite(number float64) any {
	if math.IsNaN(number) || math.IsInf(number, 0) {
		return nil
	}
	return number
}

func textValue(vr, value string) any {
	switch {
	case value == "":
		return nil
	case vr == "DS" || vr == "IS":
		if number, err := strconv.ParseFloat(value, 64); err == nil {
			return finite(number)
		}
		return nil
	case vr == "PN":
		name := map[string]string{}
		for at, spelling := range strings.SplitN(value, "=", 3) {
			if spelling != "" {
				name[[]string{"Alphabetic", "Ideographic", "Phonetic"}[at]] = spelling
			}
		}
		return name
	}
	return value
}
