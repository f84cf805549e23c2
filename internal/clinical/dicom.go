package clinical

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/internal/lists"
)

// An Image is DICOM's pixels, with what it takes to draw them.
type Image struct {
	Columns int `json:"columns"`
	Rows    int `json:"rows"`
	// Frames has where each lies in the file, or in Data if that is set.
	Frames [][]Span `json:"frames"`
	Data   []byte   `json:"data,omitempty"`
	JPEG   bool     `json:"jpeg,omitempty"` // each frame is a baseline JPEG, and the rest does not apply

	Colour     string `json:"colour"` // MONOCHROME1, MONOCHROME2, RGB or YBR_FULL
	Planar     bool   `json:"planar,omitempty"`
	Bytes      int    `json:"bytes"` // of one sample
	BitsStored int    `json:"bits_stored"`
	Signed     bool   `json:"signed,omitempty"`
	BigEndian  bool   `json:"big_endian,omitempty"`
	// Centre and Width are the sender's window, in stored values. With no Width there is none.
	Centre float64 `json:"centre"`
	Width  float64 `json:"width"`
	// Inverted means that higher stored values are darker.
	Inverted bool `json:"inverted,omitempty"`
	// Aspect is a pixel's height over its width.
	Aspect float64 `json:"aspect"`
}

const (
	tagInstanceUID, tagStudyUID, tagSeriesUID                        tag = 0x00080018, 0x0020000d, 0x0020000e
	tagStudyDate, tagSeriesDate, tagAcquisitionDate, tagContentDate  tag = 0x00080020, 0x00080021, 0x00080022, 0x00080023
	tagModality, tagInstitution, tagInstanceNumber                   tag = 0x00080060, 0x00080080, 0x00200013
	tagStudyDescription, tagSeriesDescription, tagDocumentTitle      tag = 0x00081030, 0x0008103e, 0x00420010
	tagPatientName, tagPatientID, tagBirthDate, tagBodyPart          tag = 0x00100010, 0x00100020, 0x00100030, 0x00180015
	tagSamples, tagColour, tagPlanar, tagFrames, tagRows, tagColumns tag = 0x00280002, 0x00280004, 0x00280006, 0x00280008, 0x00280010, 0x00280011
	tagSpacing, tagBitsAllocated, tagBitsStored, tagSigned           tag = 0x00280030, 0x00280100, 0x00280101, 0x00280103
	tagCentre, tagWidth, tagIntercept, tagSlope                      tag = 0x00281050, 0x00281051, 0x00281052, 0x00281053
)

const (
	baselineJPEG = "1.2.840.10008.1.2.4.50"
	maxPixels    = 40_000_000 // of one frame
)

var modalities = map[string]string{
	"CT": "CT scan", "MR": "MRI scan", "US": "Ultrasound scan", "CR": "X-ray", "DX": "X-ray", "RF": "Fluoroscopy", "MG": "Mammogram", "PT": "PET scan",
	"NM": "Nuclear medicine scan", "XA": "Angiogram", "ES": "Endoscopy", "ECG": "ECG", "SR": "Imaging report", "DOC": "Imaging report", "OT": "Medical image",
}

func describeDICOM(head []byte) About {
	d, _ := parseDICOM(bytes.NewReader(head), true) // the first groups are enough
	modality := d.ascii(tagModality)
	if modality == "" && d.ascii(tagStudyUID) == "" {
		return About{}
	}
	who := patient{d.text(tagPatientName), d.text(tagPatientID)}
	description := who.titleOf(d.text(tagDocumentTitle), d.text(tagStudyDescription), d.text(tagSeriesDescription), d.ascii(tagBodyPart))
	about := About{
		Title: joined(": ", cmp.Or(modalities[modality], joined(" ", "Medical image", modality)), description), Kind: Imaging,
		Date:       dayOf(d.ascii(tagStudyDate), d.ascii(tagSeriesDate), d.ascii(tagAcquisitionDate), d.ascii(tagContentDate)),
		Identifier: d.ascii(tagInstanceUID), Modality: modality, Study: d.ascii(tagStudyUID), Series: d.ascii(tagSeriesUID), Instance: int(d.number(tagInstanceNumber, 0)),
	}
	if modality == "SR" || modality == "DOC" {
		about.Kind = Report
	}
	return about
}

func readDICOM(source io.Reader) (view View, err error) {
	d, err := parseDICOM(source, false)
	spellings := lists.Map(strings.Split(d.text(tagPatientName), "="), func(name string) string { return joined(" ", strings.Split(name, "^")...) })
	view.addFact("Patient", joined(", born ", joined(" / ", spellings...), dayOf(d.ascii(tagBirthDate))))
	view.addFact("Made at", d.text(tagInstitution))
	view.addFact("Series", d.text(tagSeriesDescription))
	switch {
	case err != nil:
	case d.values[tagDocument] != nil:
		view.Sections = []Section{{}}
		view.Sections[0].addAttachment(cmp.Or(d.text(tagDocumentTitle), "The document"), d.values[tagDocument])
	case d.pixels.Size == 0 && d.fragments == nil:
		err = errors.New("this DICOM file holds no picture, but other data that needs a DICOM viewer")
	default:
		view.Image, err = d.image()
	}
	return view, err
}

func (d *dataset) image() (*Image, error) {
	image := &Image{
		Columns: d.short(tagColumns), Rows: d.short(tagRows), Data: d.inflated, Colour: d.ascii(tagColour), Planar: d.short(tagPlanar) == 1,
		Bytes: d.short(tagBitsAllocated) / 8, BitsStored: d.short(tagBitsStored), Signed: d.short(tagSigned) == 1, BigEndian: d.order == binary.BigEndian, Aspect: d.aspect(),
	}
	slope := cmp.Or(d.number(tagSlope, 1), 1)
	if image.Inverted = (image.Colour == "MONOCHROME1") != (slope < 0); max(slope, -slope) > 1e-9 {
		image.Centre, image.Width = (d.number(tagCentre, 0)-d.number(tagIntercept, 0))/slope, max(0, d.number(tagWidth, 0))/max(slope, -slope)
	}
	count, samples := max(1, int(d.number(tagFrames, 1))), map[string]int{"MONOCHROME1": 1, "MONOCHROME2": 1, "RGB": 3, "YBR_FULL": 3}[image.Colour]
	frameSize := int64(image.Columns) * int64(image.Rows) * int64(samples*image.Bytes)
	syntax := d.ascii(tagTransferSyntax)
	switch {
	case image.Columns*image.Rows == 0 || count > maxFragments:
		return nil, errDamagedDICOM
	case image.Columns*image.Rows > maxPixels:
		return nil, errors.New("its picture is too large for this page, and needs a DICOM viewer")
	case d.fragments != nil && syntax == baselineJPEG && image.Colour != "RGB": // browsers would take RGB for YCbCr
		image.JPEG, image.Frames = true, d.compressedFrames(count)
	case d.fragments != nil:
		return nil, fmt.Errorf("its picture is compressed as %s, which needs a DICOM viewer", compressionOf(syntax))
	case samples == 0 || samples != d.short(tagSamples) || !slices.Contains([]int{8, 16}, d.short(tagBitsAllocated)) || image.BitsStored < 1 || image.BitsStored > 8*image.Bytes,
		image.BigEndian && image.Bytes == 1 && d.pixelsVR == "OW": // whose bytes are swapped in pairs
		return nil, fmt.Errorf("its pixels are of a kind (%.20s, %d bits) that needs a DICOM viewer", image.Colour, d.short(tagBitsAllocated))
	case frameSize*int64(count) <= d.pixels.Size:
		for frame := range int64(count) {
			image.Frames = append(image.Frames, []Span{{d.pixels.Offset + frame*frameSize, frameSize}})
		}
	}
	if len(image.Frames) != count {
		return nil, errDamagedDICOM
	}
	return image, nil
}

func (d *dataset) aspect() float64 {
	var height, width float64
	if _, err := fmt.Sscanf(strings.ReplaceAll(string(d.values[tagSpacing]), `\`, " "), "%g %g", &height, &width); err == nil && height/width > 0.1 && height/width < 10 {
		return height / width
	}
	return 1
}

func compressionOf(syntax string) string {
	switch strings.TrimPrefix(syntax, "1.2.840.10008.1.2.") {
	case "4.50", "4.51", "4.57", "4.70":
		return "a form of JPEG that browsers lack"
	case "4.80", "4.81":
		return "JPEG-LS"
	case "4.90", "4.91", "4.201", "4.202", "4.203":
		return "JPEG 2000"
	case "5":
		return "RLE"
	}
	return "video or another rare form"
}

// compressedFrames returns nothing if the file does not say where each frame starts.
func (d *dataset) compressedFrames(count int) (frames [][]Span) {
	fragments := d.fragments[1:]
	switch {
	case len(fragments) == 0:
		return nil
	case count == 1:
		return [][]Span{fragments}
	case count == len(fragments):
		return slices.Collect(slices.Chunk(fragments, 1))
	}
	starts := d.offsets
	for _, fragment := range fragments {
		if len(starts) >= 4 && int64(binary.LittleEndian.Uint32(starts)) == fragment.Offset-fragments[0].Offset {
			frames, starts = append(frames, nil), starts[4:]
		}
		if len(frames) > 0 {
			frames[len(frames)-1] = append(frames[len(frames)-1], fragment)
		}
	}
	return frames
}
