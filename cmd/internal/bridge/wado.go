package bridge

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A stored is an instance in the cache. It has only the attributes that a search needs.
type stored struct {
	clinical.Instance
	file *io.SectionReader
}

func (s stored) part(span clinical.Span) io.Reader {
	return io.NewSectionReader(s.file, span.Offset, span.Size)
}

// instancesIn takes one DICOM file or a bundle, and passes over a bundle's other files.
func instancesIn(content *io.SectionReader) (all []stored, _ error) {
	add := func(offset, size int64) {
		file := io.NewSectionReader(content, offset, size)
		if instance, err := clinical.ReadInstance(io.NewSectionReader(file, 0, size), vrOf); err == nil && validUID.MatchString(instance.Syntax) {
			instance.Attributes = only(instance.Attributes, instanceTags)
			all = append(all, stored{instance, file})
		}
	}
	if add(0, content.Size()); len(all) > 0 {
		return all, nil
	}
	for archive := tar.NewReader(content); len(all) <= 2*maxInstances; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return all, nil
		} else if err != nil {
			break
		}
		if offset, _ := content.Seek(0, io.SeekCurrent); header.Typeflag == tar.TypeReg {
			add(offset, header.Size)
		}
	}
	return nil, unprocessable("a record of this study is no DICOM file, and no bundle of up to 100,000")
}

var errTwoCharts = &refusal{status: http.StatusConflict, cause: "several patients share records with this study's UID, so none is served"}

// ofOnePatient requires a number that has all of the records: any patient can make one up with another's UID, and a viewer would show both as one study.
func ofOnePatient(records []filed) ([]filed, error) {
	distinct := lists.Distinct(lists.Map(records, func(record filed) ledger.ID { return record.ID }))
	byNumber := map[string][]filed{}
	for _, record := range records {
		if byNumber[record.number] = append(byNumber[record.number], record); len(byNumber[record.number]) == len(distinct) {
			return byNumber[record.number], nil
		}
	}
	if len(records) == 0 {
		return nil, errNotFound
	}
	return nil, errTwoCharts
}

// instancesAsked claims each record of a study. Of an instance that came twice it takes the later.
func (b *Bridge) instancesAsked(r *http.Request) (found []stored, _ error) {
	records, err := b.find(r.Context(), func(info *client.Info) bool { return info.About.Study == r.PathValue("study") })
	if err != nil {
		return nil, err
	}
	if records, err = ofOnePatient(slices.DeleteFunc(records, isWithdrawn)); err != nil {
		return nil, err
	}
	isAsked := func(s stored, name, code string) bool {
		return r.PathValue(name) == "" || r.PathValue(name) == s.Text(code)
	}
	seen := map[string]bool{}
	for _, record := range records {
		f, err := b.cache.open(r.Context(), record)
		if err != nil {
			return nil, err
		}
		instances, err := f.instances()
		if err != nil {
			return nil, err
		}
		for _, s := range instances {
			if isAsked(s, "study", tagStudy) && isAsked(s, "series", tagSeries) && isAsked(s, "instance", tagInstance) && !seen[s.Text(tagInstance)] {
				seen[s.Text(tagInstance)], found = true, append(found, s)
			}
		}
	}
	if len(found) == 0 {
		return nil, errNotFound
	}
	return found, nil
}

var errNoConversion = &refusal{status: http.StatusNotAcceptable, cause: "the bridge does not transcode, so ask with transfer-syntax=*"}

// accepts takes a request that names no syntax to mean any.
func accepts(r *http.Request, syntax string) bool {
	return slices.ContainsFunc(strings.Split(strings.Join(r.Header.Values("Accept"), ","), ","), func(choice string) bool {
		return slices.Contains([]string{"", "*", syntax}, parameterOf(choice, "transfer-syntax"))
	})
}

type piece struct {
	mediaType, syntax string
	content           io.Reader
}

func answerInParts(w http.ResponseWriter, r *http.Request, pieces []piece) error {
	if slices.ContainsFunc(pieces, func(p piece) bool { return !accepts(r, p.syntax) }) {
		return errNoConversion
	}
	parts, buffer := multipart.NewWriter(w), make([]byte, 256<<10)
	w.Header().Set("Content-Type", fmt.Sprintf(`multipart/related; type="%s"; boundary=%s`, pieces[0].mediaType, parts.Boundary()))
	for _, p := range pieces {
		part, err := parts.CreatePart(textproto.MIMEHeader{"Content-Type": {p.mediaType + "; transfer-syntax=" + p.syntax}})
		abortOn(err)
		_, err = io.CopyBuffer(part, p.content, buffer)
		abortOn(err)
	}
	abortOn(parts.Close())
	return nil
}

func (b *Bridge) retrieve(w http.ResponseWriter, r *http.Request, _ string) error {
	instances, err := b.instancesAsked(r)
	if err != nil {
		return err
	}
	return answerInParts(w, r, lists.Map(instances, func(s stored) piece { return piece{dicomType, s.Syntax, s.part(clinical.Span{Size: s.file.Size()})} }))
}

// metadata reads each file again, since a large study's attributes would fill the memory.
func (b *Bridge) metadata(w http.ResponseWriter, r *http.Request, _ string) error {
	instances, err := b.instancesAsked(r)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", dicomJSON)
	separator := "["
	for _, s := range instances {
		whole, err := clinical.ReadInstance(s.part(clinical.Span{Size: s.file.Size()}), vrOf)
		abortOn(err)
		address := fmt.Sprintf("%s/dicomweb/studies/%s/series/%s/instances/%s/bulk/", b.baseOf(r), url.PathEscape(s.Text(tagStudy)), url.PathEscape(s.Text(tagSeries)), url.PathEscape(s.Text(tagInstance)))
		for code, a := range whole.Attributes {
			if _, isBulk := s.Bulk[code]; isBulk || code == tagPixels {
				whole.Attributes[code] = clinical.Attribute{VR: a.VR, BulkDataURI: address + code}
			}
		}
		_, err = w.Write(append([]byte(separator), wire.Encode(whole.Attributes)...))
		abortOn(err)
		separator = ","
	}
	_, _ = io.WriteString(w, "]")
	return nil
}

const (
	implicitLittle, explicitLittle = "1.2.840.10008.1.2", "1.2.840.10008.1.2.1"
	bytesType                      = "application/octet-stream"
)

// rawSyntax is that of an instance's values, which are the same whether or not its VRs are explicit.
func (s stored) rawSyntax() string {
	if s.Syntax == implicitLittle {
		return explicitLittle
	}
	return s.Syntax
}

func (s stored) framePiece(frame []clinical.Span) piece {
	return piece{bytesType, s.rawSyntax(), io.MultiReader(lists.Map(frame, s.part)...)}
}

var errNoFrames = &refusal{status: http.StatusNotAcceptable, cause: "the bridge cannot take this instance apart without converting it, so retrieve it whole"}

func (b *Bridge) frames(w http.ResponseWriter, r *http.Request, _ string) error {
	instances, err := b.instancesAsked(r)
	if err != nil {
		return err
	}
	s := instances[0]
	if len(s.Frames) == 0 {
		return errNoFrames
	}
	var pieces []piece
	for given := range strings.SplitSeq(r.PathValue("frames"), ",") {
		number, err := strconv.Atoi(given)
		if err != nil || number < 1 || number > len(s.Frames) || len(pieces) == len(s.Frames) {
			return &refusal{status: http.StatusNotFound, cause: "the instance has no such frame", detail: fmt.Sprint("they count from 1 to ", len(s.Frames))}
		}
		pieces = append(pieces, s.framePiece(s.Frames[number-1]))
	}
	return answerInParts(w, r, pieces)
}

func (b *Bridge) bulk(w http.ResponseWriter, r *http.Request, _ string) error {
	instances, err := b.instancesAsked(r)
	if err != nil {
		return err
	}
	s := instances[0]
	switch span, has := s.Bulk[r.PathValue("tag")]; {
	case has && r.PathValue("tag") == tagPixels:
		return answerInParts(w, r, []piece{s.framePiece([]clinical.Span{span})})
	case has:
		return answerInParts(w, r, []piece{{bytesType, explicitLittle, s.part(span)}})
	case r.PathValue("tag") == tagPixels && len(s.Frames) > 0:
		return answerInParts(w, r, lists.Map(s.Frames, s.framePiece))
	}
	return errNoFrames
}
