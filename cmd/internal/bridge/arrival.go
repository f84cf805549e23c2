package bridge

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/clinical"
)

const maxInstance = 4 << 30

// An arrival is one part of a STOW-RS request.
type arrival struct {
	head bytes.Buffer
	rest io.Reader // nil if the head is all of it, or once it has been read

	// These are known once all of it has been read.
	instance clinical.Instance
	patient  queue.Patient
	part     queue.Part
	refused  *refusal
}

var validUID = regexp.MustCompile(`^[0-9][0-9A-Za-z.]{0,63}$`)

// A tap passes on what is read, and keeps apart whose fault a failure was.
type tap struct {
	source            io.Reader
	copies            io.Writer
	size              int64
	errRead, errWrite error
}

func (t *tap) Read(b []byte) (int, error) {
	n, err := t.source.Read(b)
	if t.size += int64(n); err != nil && !errors.Is(err, io.EOF) {
		t.errRead = err
	}
	if _, errWrite := t.copies.Write(b[:n]); errWrite != nil {
		t.errWrite = errWrite
	}
	return n, cmp.Or(t.errWrite, err)
}

// judge reads the instance to its end, and copies what follows its head.
func (u *upload) judge(a *arrival, copies io.Writer) error {
	head, digest := a.head.Bytes(), sha256.New()
	digest.Write(head)
	rest := &tap{source: io.LimitReader(a.rest, maxInstance), copies: io.MultiWriter(copies, digest), size: int64(len(head))}
	instance, damage := clinical.ReadInstance(io.MultiReader(bytes.NewReader(head), rest), vrOf)
	_ = copyAll(io.Discard, rest) // the tap keeps the error
	switch {
	case rest.errWrite != nil:
		return rest.errWrite
	case rest.size > maxInstance:
		return tooLarge("an instance has at most 4 GiB")
	case rest.errRead != nil:
		return errCutShort
	}
	a.rest, a.instance = nil, instance
	if a.patient, a.refused = u.patientIn(instance, damage); a.refused == nil {
		u.courier.keepOpen(u, instance.Text(tagStudy))
	}
	a.part = queue.Part{Span: clinical.Span{Size: rest.size}, Instance: instance.Text(tagInstance), Digest: digestOf(string(digest.Sum(nil))), About: aboutStudy(instance, head)}
	return nil
}

func (u *upload) patientIn(instance clinical.Instance, damage error) (queue.Patient, *refusal) {
	study, wantedStudy := instance.Text(tagStudy), u.request.PathValue("study")
	switch {
	case damage != nil || !validUID.MatchString(study) || !validUID.MatchString(instance.Text(tagInstance)) || !validUID.MatchString(instance.Text(tagSeries)):
		return queue.Patient{}, malformed("it is no whole DICOM file, with the UIDs of a study, a series and an instance")
	case !validUID.MatchString(instance.Syntax):
		return queue.Patient{}, malformed("it names no transfer syntax, so it could not be served")
	case wantedStudy != "" && wantedStudy != study:
		return queue.Patient{}, unprocessable("it is of another study than the URL names")
	}
	number, err := u.Authorities.numberIssued(instance.Text(tagPatientID), issuerOf(instance)...)
	if err != nil {
		return queue.Patient{}, refusalOf(err)
	}
	return queue.Patient{Number: number, Born: birthDateOf(instance.Text(tagBirthDate))}, nil
}

// issuerOf returns the names of the authority that gave the patient's ID.
func issuerOf(instance clinical.Instance) []string {
	names := []string{instance.Text(tagIssuer)}
	for _, item := range instance.Attributes[tagIssuerQualifiers].Value {
		if qualifiers, isItem := item.(clinical.Attributes); isItem {
			names = append(names, qualifiers.Text(tagUniversalID))
		}
	}
	return names
}

func aboutStudy(instance clinical.Instance, head []byte) clinical.About {
	about := clinical.Describe(head)
	about.Title, about.Study, about.Series, about.Instance, about.Identifier = cmp.Or(about.Title, "Medical image"), instance.Text(tagStudy), "", 0, ""
	if accession := instance.Text(tagAccession); !strings.Contains(accession, instance.Text(tagPatientID)) {
		about.Identifier = accession
	}
	return about
}
