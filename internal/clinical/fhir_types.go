package clinical

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/maskledger/maskledger/internal/lists"
)

// A resource has the fields that are shown of any of FHIR's. JSON's names match them in any case.
type resource struct {
	ResourceType, ID, Status, Title, Description, Conclusion string
	Text                                                     struct{ Div string }
	Type, Category, Code                                     concepts
	Identifier, MasterIdentifier                             several[identifier]
	Subject, Patient                                         reference
	Note                                                     []struct{ Text string }

	times

	Name              several[humanName]
	BirthDate, Gender string

	VaccineCode, MedicationCodeableConcept, ClinicalStatus, VerificationStatus, Severity concepts
	MedicationReference                                                                  reference
	Criticality                                                                          string
	DoNotPerform                                                                         bool
	Dosage, DosageInstruction                                                            several[struct{ Text string }]
	Reaction                                                                             []struct{ Manifestation concepts }

	measurement
	Component []struct {
		Code concepts
		measurement
	}

	Entry         []entry
	Section       []compositionSection
	Content       several[struct{ Attachment attachment }]
	PresentedForm []attachment
	Data          string // of a Binary
}

type (
	times struct {
		Date, EffectiveDateTime, EffectiveInstant, OccurrenceDateTime, PerformedDateTime string
		OnsetDateTime, RecordedDate, AuthoredOn, Started, Issued, Created                string
		Period, EffectivePeriod, PerformedPeriod, BillablePeriod                         period
		Context                                                                          struct{ Period period }
	}
	// An outline is as much of a resource as it takes to describe a whole history. It decodes several times as fast.
	outline struct {
		ResourceType string
		times
		Entry []struct{ Resource *outline }
	}
	entry struct {
		FullURL  string
		Resource *resource
	}
	compositionSection struct {
		Title       string
		Text        struct{ Div string }
		EmptyReason concepts
		Section     []compositionSection
	}
	measurement struct {
		ValueQuantity                                          *quantity
		ValueRange                                             bounds
		ValueRatio                                             struct{ Numerator, Denominator *quantity }
		ValueCodeableConcept, Interpretation, DataAbsentReason concepts
		ValueString, ValueDateTime, ValueTime                  string
		ValueBoolean, ValueInteger                             json.RawMessage
		ReferenceRange                                         []bounds
	}
	bounds struct {
		Low, High *quantity
		Text      string
	}
	quantity struct {
		Value                  json.Number // as it was written, since 1.50 says more than 1.5
		Comparator, Unit, Code string
	}
	attachment struct{ Title, Data, URL string }
	reference  struct {
		Reference, Display string
		Identifier         identifier
	}
	identifier struct{ System, Value string }
	period     struct{ Start, End string }
	coding     struct{ System, Code, Display string }
	humanName  struct {
		Text, Family string
		Given        []string
	}
	concept struct {
		Text   string
		Coding []coding
	}
)

// several is a field that is a list in some resources, one value in others, and a bare text in others still.
type several[T any] []T

func (s *several[T]) UnmarshalJSON(raw []byte) error {
	items := []json.RawMessage{raw}
	if raw[0] == '[' {
		_ = json.Unmarshal(raw, &items) // the decoder has checked it
	}
	*s = lists.Map(items, func(item json.RawMessage) (value T) {
		if item[0] == '"' {
			item = json.RawMessage(`{"text":` + string(item) + `}`)
		}
		_ = json.Unmarshal(item, &value) // a field of another shape stays empty
		return value
	})
	return nil
}

func (s several[T]) first() (value T) {
	if len(s) == 0 {
		return value
	}
	return s[0]
}

type concepts = several[concept]

func codingOf(all concepts) coding { return several[coding](all.first().Coding).first() }

// displayOf returns the sender's words for a concept, and never its bare code.
func displayOf(all concepts) string {
	return cmp.Or(all.first().Text, cmp.Or(lists.Map(all.first().Coding, func(c coding) string { return c.Display })...))
}

func wordsFor(all concepts) string { return cmp.Or(displayOf(all), codingOf(all).Code) }

func (n humanName) String() string {
	return cmp.Or(n.Text, joined(" ", strings.Join(n.Given, " "), n.Family))
}

func (q *quantity) amount() string {
	if q == nil {
		return ""
	}
	return q.Comparator + q.Value.String()
}

func (q *quantity) unit() string {
	if q == nil {
		return ""
	}
	return cmp.Or(q.Unit, q.Code)
}

func (q *quantity) String() string { return joined(" ", q.amount(), q.unit()) }

func (b bounds) String() string {
	switch {
	case b.Text != "" || (b.Low == nil && b.High == nil):
		return b.Text
	case b.Low == nil:
		return "up to " + b.High.String()
	case b.High == nil:
		return "from " + b.Low.String()
	}
	return b.Low.String() + " to " + b.High.String()
}

// when returns the time of care as it was written, which may be only a year.
func (t *times) when() string {
	return cmp.Or(t.EffectiveDateTime, t.EffectiveInstant, t.EffectivePeriod.Start, t.OccurrenceDateTime, t.PerformedDateTime, t.PerformedPeriod.Start,
		t.Period.Start, t.Context.Period.Start, t.BillablePeriod.Start, t.OnsetDateTime, t.Started, t.AuthoredOn, t.RecordedDate, t.Date, t.Issued, t.Created)
}

// maxObjects bounds the memory that a file of empty resources takes.
const maxObjects = 400_000

// decodeAll reads one JSON value, or NDJSON. With an error, it also returns what it had read.
func decodeAll[T any](raw []byte) (all []*T, _ error) {
	content := decodeText(raw, "")
	if strings.Count(content, "{") > maxObjects {
		return nil, errors.New("it holds too many entries")
	}
	for decoder := json.NewDecoder(strings.NewReader(content)); ; {
		next := new(T)
		err := decoder.Decode(next)
		if errors.Is(err, io.EOF) {
			return all, nil
		} else if err != nil && !errors.As(err, new(*json.UnmarshalTypeError)) || len(all) > maxObjects {
			return all, errors.New("its JSON is damaged or cut short")
		}
		all = append(all, next)
	}
}

// parseFHIR returns a file's resources, with those of bundles in the bundles' place.
func parseFHIR(raw []byte) (entries []entry, _ error) {
	resources, err := decodeAll[resource](raw)
	for _, r := range resources {
		entries = flatten(entries, entry{Resource: r})
	}
	return entries, err
}

func flatten(entries []entry, e entry) []entry {
	switch {
	case e.Resource == nil || e.Resource.ResourceType == "":
	case e.Resource.ResourceType == "Bundle":
		for _, inner := range e.Resource.Entry {
			entries = flatten(entries, inner)
		}
	default:
		entries = append(entries, e)
	}
	return entries
}
