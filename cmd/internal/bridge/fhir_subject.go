package bridge

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/internal/lists"
)

func (s *submission) follow(from resource, to reference) []byte {
	for _, raw := range from.Contained {
		if contained, _ := decode[resource](raw); "#"+contained.ID == to.Reference {
			return raw
		}
	}
	return s.entryAt(to.Reference)
}

// notePatient returns the Patient resources that a resource names. Its sourcePatientInfo may have another system's number, so only the birth date counts.
func (s *submission) notePatient(ctx context.Context, res resource) (patients [][]byte, _ error) {
	subject, source := s.follow(res, res.Subject), s.follow(res, res.Context.SourcePatientInfo)
	number, err := s.numberOfSubject(ctx, res.Subject, subject)
	if err != nil {
		return nil, err
	}
	if s.item.Number != "" && s.item.Number != number {
		return nil, errTwoPatients
	}
	s.item.Number, patients = number, slices.DeleteFunc([][]byte{subject, source}, func(raw []byte) bool { return raw == nil })
	for _, raw := range patients {
		patient, _ := decode[resource](raw)
		born := birthDateOf(patient.BirthDate)
		if !strings.HasPrefix(born, s.item.Born) && !strings.HasPrefix(s.item.Born, born) {
			return nil, errTwoPatients
		}
		s.item.Born = max(s.item.Born, born)
	}
	return patients, nil
}

// numberOfSubject also takes the Patient that the subject refers to, if the request has that.
func (s *submission) numberOfSubject(ctx context.Context, subject reference, patient []byte) (string, error) {
	known, _ := decode[patientResource](patient)
	given := append([]token{subject.Identifier}, known.Identifier...)
	number, err := s.Authorities.numberOf(lists.Map(given, func(t token) identifier { return identifier{t.Value, []string{t.System}, t.Use == "old"} }))
	isUnknown := errors.Is(err, errNoNumber)
	_, referredTo, _ := patientAt(subject.Reference, s.base)
	for _, id := range []string{referredTo, known.ID} {
		if !strings.HasPrefix(id, hashedPrefix) || (err == nil && hashedID(number) == id) {
			continue
		}
		// Only the bridge makes such an ID. The identifier that it gave beside it may mean another patient to the settings.
		own, errOwn := s.numberWithID(ctx, id)
		if errOwn == nil && !isUnknown && !slices.Contains(given, s.subjectOf(own).Identifier) {
			return "", errTwoPatients
		}
		return own, errOwn
	}
	if isUnknown && patient == nil {
		return s.numberReferredTo(ctx, subject)
	}
	return number, err
}

// numberReferredTo takes a subject with no identifier of this hospital's.
func (s *submission) numberReferredTo(ctx context.Context, subject reference) (string, error) {
	server, id, isPatient := patientAt(subject.Reference, s.base)
	if !isPatient {
		return "", errNoNumber
	}
	number, err := s.numberAt(ctx, server, id)
	if given := subject.Identifier; err == nil && server == "" && given.Value == id && given.System != s.subjectOf(number).Identifier.System { // the ID is that other system's number
		return "", errNoNumber
	}
	return number, err
}
