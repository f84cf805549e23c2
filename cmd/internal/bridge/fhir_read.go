package bridge

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"io"
	"maps"
	"math"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	kindSystem          = "urn:maskledger:kind"
	usualPage, mostPage = 100, 1000
)

// requireJSON takes _format out of a query.
func requireJSON(query url.Values) error {
	if query.Has("_format") && !strings.Contains(query.Get("_format"), "json") {
		return &refusal{status: http.StatusNotAcceptable, cause: "the bridge answers only in JSON"}
	}
	query.Del("_format")
	return nil
}

// pageOf takes two parameters out of a query.
func pageOf(query url.Values, countName, offsetName string) (count, offset int, _ error) {
	count, errCount := strconv.Atoi(cmp.Or(query.Get(countName), strconv.Itoa(usualPage)))
	offset, errOffset := strconv.Atoi(cmp.Or(query.Get(offsetName), "0"))
	if query.Del(countName); errCount != nil || errOffset != nil || count < 0 || offset < 0 || offset > math.MaxInt32 {
		return 0, 0, errParameter.with(countName + " and " + offsetName + " are whole numbers")
	}
	query.Del(offsetName)
	return min(count, mostPage), offset, nil
}

func paged[T any](all []T, count, offset int) []T {
	return all[min(offset, len(all)):min(offset+count, len(all))]
}

func statusOf(record filed) string {
	switch {
	case record.Retracted:
		return "entered-in-error"
	case record.ReplacedBy != ledger.ID{}:
		return "superseded"
	}
	return "current"
}

// tokenFields and dateFields are the parameters of ITI-67 that a record's about can answer.
var (
	tokenFields = map[string]func(filed) string{
		"_id":        func(r filed) string { return r.ID.String() },
		"status":     func(r filed) string { return "http://hl7.org/fhir/document-reference-status|" + statusOf(r) },
		"type":       func(r filed) string { return r.About.Code },
		"category":   func(r filed) string { return kindSystem + "|" + r.About.Kind },
		"identifier": func(r filed) string { return r.About.Identifier },
	}
	dateFields = map[string]func(filed) string{
		"date":     func(r filed) string { return r.Published.UTC().Format(time.DateOnly) },
		"creation": func(r filed) string { return r.About.Date },
	}
)

func matchesToken(have, wanted string) bool {
	system, value := splitNumber(have)
	wantedSystem, wantedValue := splitNumber(wanted)
	return have != "" && (!strings.Contains(wanted, "|") || system == wantedSystem) && (value == wantedValue || (wantedValue == "" && wantedSystem != ""))
}

var datePattern = regexp.MustCompile(`^(eq|ge|gt|le|lt)?(\d{4}(?:-(?:0[1-9]|1[0-2])(?:-(?:0[1-9]|[12]\d|3[01]))?)?)$`)

func matchesDate(have, wanted string) bool {
	parts := datePattern.FindStringSubmatch(wanted)
	order := strings.Compare(have[:min(len(have), len(parts[2]))], parts[2])
	return have != "" && map[string]bool{"": order == 0, "eq": order == 0, "ge": order >= 0, "gt": order > 0, "le": order <= 0, "lt": order < 0}[parts[1]]
}

// narrowed refuses a parameter that it does not know: to pass that over would widen the result.
func narrowed(records []filed, query url.Values) ([]filed, error) {
	for name, repeats := range query {
		for _, value := range repeats {
			field, matches, choices := tokenFields[name], matchesToken, strings.Split(value, ",")
			if field == nil {
				field, matches = dateFields[name], matchesDate
			}
			if field == nil || (dateFields[name] != nil && slices.ContainsFunc(choices, func(choice string) bool { return !datePattern.MatchString(choice) })) {
				return nil, errParameter.with(fmt.Sprintf("%.60q. /fhir/metadata lists them, and a date has no time", name))
			}
			records = slices.DeleteFunc(records, func(r filed) bool {
				return !slices.ContainsFunc(choices, func(choice string) bool { return matches(field(r), choice) })
			})
		}
	}
	return records, nil
}

// patientAsked takes the patient out of a query.
func (b *Bridge) patientAsked(r *http.Request, query url.Values) (number string, _ error) {
	given := 0
	for _, name := range []string{"patient", "subject", "patient.identifier", "patient:identifier", "subject.identifier", "subject:identifier"} {
		for _, value := range query[name] {
			var err error
			given += 1 + strings.Count(value, ",")
			switch server, id, isReference := patientAt(value, b.baseOf(r)+"/fhir"); {
			case strings.HasSuffix(name, "identifier"):
				number = b.numberAsked(splitNumber(value))
			case isReference:
				number, err = b.numberAt(r.Context(), server, id)
			default:
				number, err = b.numberWithID(r.Context(), value)
			}
			if err != nil && refusalOf(err).passing() {
				return "", err
			}
		}
		query.Del(name)
	}
	if given != 1 {
		return "", errParameter.with("a search needs one patient, as patient or patient.identifier")
	}
	return number, nil
}

// findDocuments is ITI-67.
func (b *Bridge) findDocuments(w http.ResponseWriter, r *http.Request, _ string) error {
	posted, errBody := io.ReadAll(io.LimitReader(serving.SteadyBody(w, r), maxQuery+1))
	query, errQuery := url.ParseQuery(r.URL.RawQuery + "&" + string(posted))
	if errBody != nil || errQuery != nil || len(posted) > maxQuery {
		return errParameter
	}
	asked := maps.Clone(query)
	count, offset, errPage := pageOf(query, "_count", "_offset")
	number, errPatient := b.patientAsked(r, query)
	if err := cmp.Or(requireJSON(query), errPage, errPatient); err != nil {
		return err
	}
	records, err := b.chart(r.Context(), number, everything)
	if err != nil {
		return err
	}
	if !query.Has("status") {
		query.Set("status", "current,superseded")
	}
	if records, err = narrowed(records, query); err != nil {
		return err
	}
	total, address := len(records), b.baseOf(r)+"/fhir/DocumentReference"
	found := bundle{ResourceType: "Bundle", Type: "searchset", Total: &total, Link: []link{{"self", address + "?" + asked.Encode()}}}
	found.Entry = lists.Map(paged(records, count, offset), func(record filed) entry {
		return entry{FullURL: address + "/" + record.ID.String(), Resource: wire.Encode(b.referenceOf(r, record))}
	})
	if asked.Set("_offset", strconv.Itoa(offset+count)); count > 0 && offset+count < total {
		found.Link = append(found.Link, link{"next", address + "?" + asked.Encode()})
	}
	return answer(w, http.StatusOK, fhirType, found)
}

const maxQuery = 16 << 10

func (b *Bridge) referenceOf(r *http.Request, record filed) documentReference {
	about := record.About
	attached := attachment{ContentType: typeOf(record), URL: b.baseOf(r) + "/fhir/Binary/" + record.ID.String(), Title: about.Title, Creation: about.Date}
	if record.Size <= math.MaxInt32 { // which is all that FHIR can say
		attached.Size = &record.Size
	}
	document := documentReference{
		ResourceType: "DocumentReference", ID: record.ID.String(), Status: statusOf(record), Subject: b.subjectOf(record.number), Date: record.Published.UTC().Format(time.RFC3339),
		Category: []concept{{Coding: []token{{System: kindSystem, Code: about.Kind}}}}, Description: about.Title, Content: []content{{attached}},
	}
	if system, value := splitNumber(about.Identifier); value != "" {
		document.MasterIdentifier = token{System: asURI(system), Value: value}
	}
	if system, code := splitNumber(about.Code); strings.TrimSpace(code) != "" {
		document.Type.Coding = []token{{System: asURI(system), Code: strings.Join(strings.Fields(code), " ")}}
	}
	if record.Origin != nil { // verified. With none, the patient added it, or its sender is not known
		document.Author = []reference{{Display: record.Origin.Name()}}
	}
	if record.Replaces != (ledger.ID{}) {
		document.RelatesTo = []relation{{"replaces", reference{Reference: "DocumentReference/" + record.Replaces.String()}}}
	}
	return document
}

// typeOf keeps a sender's text from being anything but a media type.
func typeOf(record filed) string {
	if mediaType, parameters, err := mime.ParseMediaType(record.Type); err == nil && strings.Contains(mediaType, "/") {
		return cmp.Or(mime.FormatMediaType(mediaType, parameters), mediaType)
	}
	return "application/octet-stream"
}

// recordAsked also asks about those that name it as replaced, or its status would be wrong.
func (b *Bridge) recordAsked(r *http.Request) (filed, error) {
	id, err := ledger.ParseID(r.PathValue("id"))
	if err != nil {
		return filed{}, errNotFound
	}
	found, err := b.find(r.Context(), func(info *client.Info) bool { return info.ID == id || info.Replaces == id })
	if at := slices.IndexFunc(found, func(record filed) bool { return record.ID == id }); at >= 0 {
		return found[at], nil
	}
	return filed{}, cmp.Or(err, error(errNotFound))
}

func (b *Bridge) readReference(w http.ResponseWriter, r *http.Request, _ string) error {
	record, err := b.recordAsked(r)
	if err != nil {
		return err
	}
	return answer(w, http.StatusOK, fhirType, b.referenceOf(r, record))
}

// readBinary is ITI-68.
func (b *Bridge) readBinary(w http.ResponseWriter, r *http.Request, _ string) error {
	record, err := b.recordAsked(r)
	if err != nil {
		return err
	}
	own, _, _ := strings.Cut(typeOf(record), ";")
	family, _, _ := strings.Cut(own, "/")
	accepted := strings.ToLower(cmp.Or(r.URL.Query().Get("_format"), r.Header.Get("Accept"), "*/*"))
	asIs := strings.Contains(accepted, own) || strings.Contains(accepted, "*/*") || strings.Contains(accepted, family+"/*")
	switch {
	case record.Retracted:
		return errGone
	case !asIs && !strings.Contains(accepted, "json"):
		return &refusal{status: http.StatusNotAcceptable, cause: "the bridge converts nothing"}
	}
	f, err := b.cache.open(r.Context(), record)
	if err != nil {
		return err
	}
	if asIs {
		w.Header().Set("Content-Type", typeOf(record))
		w.Header().Set("Content-Disposition", "attachment")
		http.ServeContent(w, r, "", time.Time{}, f.reader())
		return nil
	}
	w.Header().Set("Content-Type", fhirType)
	_, _ = fmt.Fprintf(w, `{"resourceType":"Binary","id":"%s","contentType":%s`, record.ID, wire.Encode(typeOf(record)))
	if record.Size > 0 {
		_, _ = io.WriteString(w, `,"data":"`)
		encoder := base64.NewEncoder(base64.StdEncoding, w)
		abortOn(copyAll(encoder, f.reader()))
		abortOn(encoder.Close())
		_, _ = io.WriteString(w, `"`)
	}
	_, _ = io.WriteString(w, "}")
	return nil
}

func copyAll(w io.Writer, source io.Reader) error {
	_, err := io.Copy(w, source)
	return err
}

// abortOn cuts an answer that has begun, so that it cannot pass for a whole one.
func abortOn(err error) {
	if err != nil {
		panic(http.ErrAbortHandler)
	}
}
