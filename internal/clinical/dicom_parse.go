package clinical

import (
	"bufio"
	"compress/flate"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
)

// A tag is a group and an element.
type tag uint32

const (
	tagTransferSyntax tag = 0x00020010
	tagDocument       tag = 0x00420011
	tagPixels         tag = 0x7fe00010
	tagItem           tag = 0xfffee000
	tagItemEnd        tag = 0xfffee00d
	tagSequenceEnd    tag = 0xfffee0dd
)

const (
	preambleSize    = 128
	undefinedLength = 0xffffffff
	maxValue        = 1024     // longer ones are passed over, but for pixels and a document
	maxElements     = 20_000   // at the top level
	maxFragments    = 100_000  // of compressed pixels
	maxInflated     = 64 << 20 // bytes of a deflated file

	deflatedLittle = "1.2.840.10008.1.2.1.99"
	explicitBig    = "1.2.840.10008.1.2.2"
)

// A dataset is the top level of a DICOM file.
type dataset struct {
	values map[tag][]byte
	order  binary.ByteOrder

	pixels    Span
	pixelsVR  string
	inflated  []byte // the pixels, if the file is deflated and so has no span for them
	fragments []Span // in place of pixels, if they are compressed. The first is a table of offsets
	offsets   []byte // that table
}

var errDamagedDICOM = errors.New("this DICOM file is damaged or cut short")

// A dicomReader keeps its first error, and reads zeros after it.
type dicomReader struct {
	source   *bufio.Reader
	offset   int64
	order    binary.ByteOrder
	implicit bool
	err      error
}

// readMeta reads the group that follows the preamble, and readies the reader for the transfer syntax that it returns.
func (r *dicomReader) readMeta(d *dataset) string {
	for r.err == nil && r.peek(2) == "\x02\x00" {
		r.element(d)
	}
	syntax := d.ascii(tagTransferSyntax)
	switch syntax {
	case explicitBig:
		r.order, d.order = binary.BigEndian, binary.BigEndian
	case deflatedLittle:
		r.source = bufio.NewReader(io.LimitReader(flate.NewReader(r.source), maxInflated))
	}
	r.implicit = !r.startsExplicit() // files lie about this
	return syntax
}

// parseDICOM holds no pixels, unless they are deflated. With an error, it also returns what it had read.
func parseDICOM(source io.Reader, headerOnly bool) (*dataset, error) {
	d := &dataset{values: map[tag][]byte{}, order: binary.LittleEndian}
	r := &dicomReader{source: bufio.NewReader(source), order: binary.LittleEndian}
	r.skip(preambleSize + int64(len("DICM")))
	r.readMeta(d)
	for r.err == nil && r.peek(1) != "" && d.pixels.Size == 0 && d.fragments == nil {
		if next := r.peek(2); headerOnly && len(next) == 2 && r.order.Uint16([]byte(next)) > uint16(tagDocument>>16) {
			break
		}
		r.element(d)
	}
	return d, r.err
}

func (r *dicomReader) peek(n int) string {
	next, _ := r.source.Peek(n) // it is shorter at the end
	return string(next)
}

func (r *dicomReader) startsExplicit() bool {
	next := r.peek(6)
	return len(next) == 6 && strings.Trim(next[4:], "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == ""
}

// bytes allocates only as much as the file really has.
func (r *dicomReader) bytes(n int64) []byte {
	if r.err != nil {
		return nil
	}
	b, _ := io.ReadAll(io.LimitReader(r.source, n))
	if r.offset += n; int64(len(b)) < n {
		r.err = errDamagedDICOM
	}
	return b
}

func (r *dicomReader) skip(n int64) {
	if r.err == nil {
		if _, err := r.source.Discard(int(n)); err != nil {
			r.err = errDamagedDICOM
		}
		r.offset += n
	}
}

func (r *dicomReader) fixed(n int) []byte {
	b := make([]byte, n)
	if _, err := io.ReadFull(r.source, b); err != nil && r.err == nil {
		r.err = errDamagedDICOM
	}
	r.offset += int64(n)
	return b
}

var longVRs = []string{"OB", "OD", "OF", "OL", "OV", "OW", "SQ", "SV", "UC", "UN", "UR", "UT", "UV"}

func (r *dicomReader) header() (t tag, vr string, length int64) {
	explicit := !r.implicit && r.startsExplicit()
	b := r.fixed(8)
	t = tag(r.order.Uint16(b))<<16 | tag(r.order.Uint16(b[2:]))
	switch vr = string(b[4:6]); {
	case !explicit || t>>16 == tagItem>>16:
		return t, "", int64(r.order.Uint32(b[4:]))
	case slices.Contains(longVRs, vr):
		return t, vr, int64(r.order.Uint32(r.fixed(4)))
	}
	return t, vr, int64(r.order.Uint16(b[6:]))
}

func (r *dicomReader) element(d *dataset) {
	switch t, vr, length := r.header(); {
	case len(d.values) > maxElements:
		r.err = errDamagedDICOM
	case t == tagPixels && length == undefinedLength:
		r.fragments(d)
	case length == undefinedLength:
		r.skipUntil(tagSequenceEnd, vr, 0)
	case t == tagPixels && d.ascii(tagTransferSyntax) == deflatedLittle:
		d.pixels, d.inflated = Span{0, length}, r.bytes(length)
	case t == tagPixels:
		d.pixels, d.pixelsVR = Span{r.offset, length}, vr
		r.skip(length)
	case length <= maxValue || (t == tagDocument && length <= maxDocument):
		d.values[t] = r.bytes(length)
	default:
		r.skip(length)
	}
}

// skipUntil passes over a sequence or an item of undefined length.
func (r *dicomReader) skipUntil(end tag, vr string, depth int) {
	if depth > maxDepth {
		r.err = errDamagedDICOM
	}
	if vr == "UN" { // whose items are implicit, whatever the file is
		defer func(was bool) { r.implicit = was }(r.implicit)
		r.implicit = true
	}
	for r.err == nil {
		switch t, vr, length := r.header(); {
		case t == end:
			return
		case length != undefinedLength:
			r.skip(length)
		case t == tagItem:
			r.skipUntil(tagItemEnd, vr, depth+1)
		default:
			r.skipUntil(tagSequenceEnd, vr, depth+1)
		}
	}
}

func (r *dicomReader) fragments(d *dataset) {
	for r.err == nil {
		t, _, length := r.header()
		if t == tagSequenceEnd {
			return
		}
		if t != tagItem || len(d.fragments) > maxFragments {
			r.err = errDamagedDICOM
			return
		}
		d.fragments = append(d.fragments, Span{r.offset, length})
		if len(d.fragments) == 1 && length <= 4*maxFragments {
			d.offsets = r.bytes(length)
		} else {
			r.skip(length)
		}
	}
}
