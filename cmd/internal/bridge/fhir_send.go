package bridge

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha1"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	maxFHIR    = 64 << 20
	maxEntries = 256
	fhirAtOnce = 8
	// sentPrefix starts the ID by which a sender can replace a document. It cannot read one.
	sentPrefix = "sent-"
)

// A resource has what is needed of any kind, to find its way among the others.
type resource struct {
	ResourceType string            `json:"resourceType"`
	ID           string            `json:"id"`
	Contained    []json.RawMessage `json:"contained"`
	Meta         struct{ Security []token }
	Labels       []concept `json:"securityLabel"`
	DocStatus    string    `json:"docStatus"`
	Subject      reference
	Context      struct{ SourcePatientInfo reference }
	BirthDate    string `json:"birthDate"`
	ContentType  string `json:"contentType"`
}

func (r resource) isTest() bool {
	labels := slices.Clone(r.Meta.Security)
	for _, label := range r.Labels {
		labels = append(labels, label.Coding...)
	}
	return slices.ContainsFunc(labels, func(t token) bool { return t.Code == "HTEST" })
}

// A submission is the documents of one request, which go to one patient, all or none.
type submission struct {
	*Bridge
	base    string // of the bridge's own URLs
	entries []entry
	item    queue.Item
	body    bytes.Buffer
}

func (b *Bridge) withBody(w http.ResponseWriter, r *http.Request, work func(body []byte) error) error {
	mediaType, _, _ := strings.Cut(strings.ToLower(r.Header.Get("Content-Type")), ";")
	if !strings.Contains(mediaType, "json") {
		return unsupported("the bridge takes FHIR only as " + fhirType)
	}
	errLong := tooLarge("a request has at most 64 MiB")
	if r.ContentLength > maxFHIR {
		return errLong
	}
	select {
	case b.parsing <- struct{}{}:
		defer func() { <-b.parsing }()
	default:
		return unavailable("the bridge is reading too many FHIR requests at once")
	}
	body, err := io.ReadAll(io.LimitReader(serving.SteadyBody(w, r), maxFHIR+1))
	if err != nil {
		return malformed("the request was cut short")
	} else if len(body) > maxFHIR {
		return errLong
	}
	return work(bytes.TrimPrefix(body, []byte("\ufeff")))
}

func decode[Value any](raw []byte) (value Value, _ error) {
	if err := json.Unmarshal(raw, &value); err != nil {
		return value, malformed("it is not the JSON of the resource that belongs there").with(err.Error())
	}
	return value, nil
}

// publish is ITI-105.
func (b *Bridge) publish(w http.ResponseWriter, r *http.Request, caller string) error {
	return b.withBody(w, r, func(body []byte) error {
		s := &submission{Bridge: b, base: b.baseOf(r) + "/fhir"}
		stored, err := s.add(r.Context(), body)
		if err = s.take(r.Context(), caller, err); err != nil {
			return err
		}
		w.Header().Set("Location", b.baseOf(r)+"/fhir/DocumentReference/"+stored.ID)
		return answer(w, http.StatusCreated, fhirType, stored)
	})
}

// transaction is ITI-65.
func (b *Bridge) transaction(w http.ResponseWriter, r *http.Request, caller string) error {
	return b.withBody(w, r, func(body []byte) error {
		s := &submission{Bridge: b, base: b.baseOf(r) + "/fhir"}
		responses, err := s.addAll(r.Context(), body)
		if err = s.take(r.Context(), caller, err); err != nil {
			return err
		}
		return answer(w, http.StatusOK, fhirType, bundle{ResourceType: "Bundle", Type: "transaction-response", Entry: responses})
	})
}

func (s *submission) take(ctx context.Context, caller string, failure error) error {
	if failure == nil {
		return s.takeWhole(ctx, "fhir", caller, s.body.Bytes(), s.item, nil)
	}
	if refusalOf(failure).passing() {
		return failure
	}
	return s.takeWhole(ctx, "fhir", caller, nil, queue.Item{Reference: s.item.Reference}, refusalOf(failure))
}

func (s *submission) addAll(ctx context.Context, body []byte) (responses []entry, _ error) {
	all, err := decode[bundle](body)
	whole, _ := decode[resource](body)
	switch s.entries = all.Entry; {
	case err != nil:
		return nil, err
	case all.ResourceType != "Bundle" || all.Type != "transaction":
		return nil, malformed("it is not a Bundle of the type transaction")
	case len(s.entries) > maxEntries:
		return nil, tooLarge("a transaction has at most 256 entries")
	case whole.isTest() && !s.AllowTests:
		return nil, errTest
	}
	for at, e := range s.entries {
		res, err := decode[resource](e.Resource)
		outcome := response{"201 Created", fmt.Sprint(res.ResourceType, "/", sentPrefix, digestOf(string(e.Resource)))}
		switch {
		case err != nil:
		case res.isTest() && !s.AllowTests:
			err = errTest
		case e.Request.Method == http.MethodPatch: // it says "superseded", as relatesTo does
			outcome = response{Status: "200 OK"}
		case e.Request.Method != http.MethodPost && res.ResourceType != "Patient":
			err = unprocessable("an entry's method is POST, or PATCH beside a replacement")
		case res.ResourceType == "DocumentReference":
			var stored documentReference
			stored, err = s.add(ctx, e.Resource)
			outcome.Location = "DocumentReference/" + stored.ID
		case !slices.Contains([]string{"List", "Binary", "Bundle", "Patient"}, res.ResourceType):
			err = unprocessable("an entry is a List, DocumentReference, Binary, document Bundle or Patient")
		}
		if err != nil {
			return nil, refusalOf(err).with(strings.TrimSpace(fmt.Sprintf("in entry %d. %s", at+1, refusalOf(err).detail)))
		}
		responses = append(responses, entry{Response: outcome})
	}
	return responses, s.checkWhole(ctx)
}

// checkWhole requires that a list is of the documents' patient, and that nothing was acknowledged which has no effect.
func (s *submission) checkWhole(ctx context.Context) error {
	patches := 0
	for _, e := range s.entries {
		if res, _ := decode[resource](e.Resource); e.Request.Method == http.MethodPatch {
			patches++
		} else if res.ResourceType == "List" && res.Subject != (reference{}) {
			if _, err := s.notePatient(ctx, res); err != nil {
				return err
			}
		}
	}
	if len(s.item.Parts) == 0 || patches > len(slices.DeleteFunc(slices.Clone(s.item.Parts), func(p queue.Part) bool { return p.Parent == "" })) {
		return unprocessable("a transaction needs a DocumentReference, and a PATCH one that replaces another")
	}
	return nil
}

// add returns the reference as it is answered.
func (s *submission) add(ctx context.Context, raw []byte) (documentReference, error) {
	res, errResource := decode[resource](raw)
	document, errDocument := decode[documentReference](raw)
	if err := cmp.Or(errResource, errDocument); err != nil {
		return document, err
	}
	s.item.Reference = cmp.Or(s.item.Reference, document.MasterIdentifier.Value)
	switch {
	case res.ResourceType != "DocumentReference" || len(document.Content) != 1 || document.Status != "current":
		return document, unprocessable("the bridge takes a DocumentReference that is current, and has one content")
	case res.DocStatus == "entered-in-error":
		return document, unprocessable("its docStatus says that it was entered in error")
	case res.isTest() && !s.AllowTests:
		return document, errTest
	}
	attached := &document.Content[0].Attachment
	data, err := s.contentOf(attached)
	if err != nil {
		return document, err
	}
	patients, err := s.notePatient(ctx, res)
	if err != nil {
		return document, err
	}
	part := queue.Part{Span: clinical.Span{Offset: int64(s.body.Len()), Size: int64(len(data))}, Action: queue.Unique, Type: attached.ContentType, Digest: digestOf(string(data))}
	part.Key = digestOf(document.MasterIdentifier.System, cmp.Or(document.MasterIdentifier.Value, part.Digest))
	if slices.ContainsFunc(s.item.Parts, func(other queue.Part) bool { return other.Key == part.Key && other.Digest != part.Digest }) {
		return document, unprocessable("another document of the transaction has its masterIdentifier")
	}
	if part.Parent, err = parentOf(document.RelatesTo); err != nil {
		return document, err
	} else if part.Parent != "" {
		part.Action = queue.Replace
	}
	_, value := splitNumber(s.item.Number)
	patients = append(patients, wire.Encode(patientResource{ResourceType: "Patient", Identifier: []token{{Value: value}}}))
	part.About = aboutOf(raw, patients, data)
	part.About.Date = cmp.Or(part.About.Date, attached.Creation[:min(len(attached.Creation), len(time.DateOnly))])
	s.item.Parts = append(s.item.Parts, part)
	s.body.Write(data)
	stored := documentReference{ResourceType: "DocumentReference", ID: sentPrefix + part.Key, Status: "current", Subject: s.subjectOf(s.item.Number)}
	stored.MasterIdentifier = token{System: document.MasterIdentifier.System, Value: document.MasterIdentifier.Value}
	stored.Content = []content{{attachment{ContentType: part.Type, Size: &part.Size}}}
	return stored, nil
}

// aboutOf takes the reference's word, and the document's own where that says nothing.
func aboutOf(reference []byte, patients [][]byte, data []byte) clinical.About {
	entries := lists.Map(append(patients, reference), func(raw []byte) entry { return entry{Resource: raw} })
	about, own := clinical.Describe(wire.Encode(bundle{ResourceType: "Bundle", Type: "collection", Entry: entries})), clinical.Describe(data)
	if about.Code == "" && own.Title != "" {
		about.Title, about.Kind, about.Code = own.Title, own.Kind, own.Code
	}
	about.Title, about.Date = cmp.Or(about.Title, "Document"), cmp.Or(about.Date, own.Date)
	return about
}

// contentOf fetches nothing from elsewhere.
func (s *submission) contentOf(a *attachment) (data []byte, _ error) {
	if data = a.Data; len(data) == 0 {
		raw := s.entryAt(a.URL)
		res, _ := decode[resource](raw)
		switch res.ResourceType {
		case "Bundle":
			a.ContentType, a.Size, a.Hash, data = fhirType, nil, nil, raw // whose bytes a client is free to change
		case "Binary":
			binary, err := decode[attachment](raw)
			if a.ContentType, data = cmp.Or(a.ContentType, res.ContentType), binary.Data; err != nil {
				return nil, err
			}
		}
	}
	sum := sha1.Sum(data)
	mediaType, parameters, err := mime.ParseMediaType(a.ContentType)
	switch a.ContentType = mime.FormatMediaType(mediaType, parameters); {
	case len(data) == 0:
		return nil, unprocessable("the document must be in attachment.data, or in the entry that attachment.url names")
	case err != nil || !strings.Contains(a.ContentType, "/") || len(a.ContentType) > ledger.MaxMediaType:
		return nil, unprocessable("an attachment needs a contentType, of at most 128 bytes")
	case a.Size != nil && *a.Size != int64(len(data)), a.Hash != nil && !bytes.Equal(a.Hash, sum[:]) && !strings.EqualFold(string(a.Hash), hex.EncodeToString(sum[:])):
		return nil, unprocessable("the document does not have the attachment's size and hash")
	}
	return data, nil
}

func (s *submission) entryAt(url string) []byte {
	for _, e := range s.entries {
		if url != "" && (e.FullURL == url || strings.HasSuffix(e.FullURL, "/"+url)) {
			return e.Resource
		}
	}
	return nil
}

func parentOf(relations []relation) (string, error) {
	for _, r := range relations {
		_, key, isOurs := strings.Cut(r.Target.Reference, "DocumentReference/"+sentPrefix)
		switch {
		case r.Code != "replaces":
		case isOurs && len(key) >= digestSize:
			return key[:digestSize], nil
		case r.Target.Identifier.Value != "":
			return digestOf(r.Target.Identifier.System, r.Target.Identifier.Value), nil
		default:
			return "", unprocessable("what a document replaces is named by the location that the bridge gave its sender, or by its masterIdentifier")
		}
	}
	return "", nil
}
