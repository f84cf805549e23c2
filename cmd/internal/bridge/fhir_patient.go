package bridge

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"regexp"
	"strings"
	"unicode"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
)

var fitsAnID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9.-]{0,63}$`)

// hashedPrefix starts the ID of a patient whose number cannot be one.
const hashedPrefix = "hashed."

func (b *Bridge) idOf(number string) string {
	if _, value := splitNumber(number); fitsAnID.MatchString(value) && !strings.HasPrefix(value, hashedPrefix) && b.numberAsked("", value) == number {
		return value
	}
	return hashedID(number)
}

func hashedID(number string) string {
	sum := sha256.Sum256([]byte(number))
	return hashedPrefix + hex.EncodeToString(sum[:20])
}

var patientReference = regexp.MustCompile(`^(?:(.*?)/)?Patient/(.*?)(?:/_history/[^/]*)?$`)

// patientAt returns no server for a patient of the bridge's own.
func patientAt(reference, ownBase string) (server, id string, isPatient bool) {
	found := patientReference.FindStringSubmatch(reference)
	if found == nil {
		return "", "", false
	}
	if server, id = found[1], found[2]; server == ownBase || strings.HasPrefix(id, hashedPrefix) {
		server = ""
	}
	return server, id, true
}

// numberAt takes another server's ID for that server's number, which may be another patient's here.
func (b *Bridge) numberAt(ctx context.Context, server, id string) (string, error) {
	if server != "" {
		return b.Authorities.numberIssued(id, server)
	}
	return b.numberWithID(ctx, id)
}

// numberWithID must list all contacts for a hashed ID that it has not seen.
func (b *Bridge) numberWithID(ctx context.Context, id string) (string, error) {
	if !strings.HasPrefix(id, hashedPrefix) {
		return b.Authorities.numberIssued(id)
	}
	if number, known := b.hashed.Load(id); known {
		return number.(string), nil
	}
	desks, err := b.desks.all(ctx)
	for _, desk := range desks {
		contacts, err := desk.Contacts(ctx)
		if err != nil {
			return "", err
		}
		for _, contact := range contacts {
			b.hashed.Store(b.idOf(contact.Number), contact.Number)
		}
	}
	if number, known := b.hashed.Load(id); known {
		return number.(string), nil
	}
	return "", cmp.Or(err, error(errNoContact))
}

func (b *Bridge) subjectOf(number string) reference {
	system, value := splitNumber(number)
	return reference{Reference: "Patient/" + b.idOf(number), Identifier: token{System: asURI(system), Value: value}}
}

// asURI leaves out a system that FHIR cannot hold.
func asURI(system string) string {
	if strings.ContainsFunc(system, unicode.IsSpace) {
		return ""
	}
	return system
}

// contactOf returns a number's latest at the first desk where it was ever connected.
func (b *Bridge) contactOf(ctx context.Context, number string) (client.Contact, error) {
	_, contact, err := b.desks.first(ctx, "", number, func(contact client.Contact) bool { return !contact.Since.IsZero() })
	if errors.Is(err, errNoContact) {
		err = errNoPatient
	}
	return contact, err
}

var errNoPatient = &refusal{status: http.StatusNotFound, cause: "no contact has that number"}

func (b *Bridge) resourceOf(contact client.Contact) patientResource {
	return patientResource{
		ResourceType: "Patient", ID: b.idOf(contact.Number), Identifier: []token{b.subjectOf(contact.Number).Identifier}, Name: []concept{{Text: contact.Name}}, BirthDate: contact.Born,
	}
}

func (b *Bridge) readPatient(w http.ResponseWriter, r *http.Request, _ string) error {
	number, err := b.numberWithID(r.Context(), r.PathValue("id"))
	if err != nil && refusalOf(err).passing() {
		return err
	}
	contact, err := b.contactOf(r.Context(), number)
	if err != nil {
		return err
	}
	return answer(w, http.StatusOK, fhirType, b.resourceOf(contact))
}

func (b *Bridge) findPatient(w http.ResponseWriter, r *http.Request, _ string) error {
	query := r.URL.Query()
	if err := requireJSON(query); err != nil {
		return err
	}
	if len(query) != 1 || len(query["identifier"]) != 1 {
		return errParameter.with("a search for a Patient takes one identifier, and nothing else")
	}
	var entries []entry
	contact, err := b.contactOf(r.Context(), b.numberAsked(splitNumber(query.Get("identifier"))))
	if err == nil {
		entries = []entry{{FullURL: b.baseOf(r) + "/fhir/Patient/" + b.idOf(contact.Number), Resource: wire.Encode(b.resourceOf(contact))}}
	} else if !errors.Is(err, errNoPatient) {
		return err
	}
	total := len(entries)
	return answer(w, http.StatusOK, fhirType, bundle{ResourceType: "Bundle", Type: "searchset", Total: &total, Entry: entries})
}
