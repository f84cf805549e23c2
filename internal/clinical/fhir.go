package clinical

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
)

// A fhirFile is resources, by their type and by the references that name them.
type fhirFile struct {
	types  []string // in the order of their first resources
	ofType map[string][]*resource
	named  map[string]*resource
}

func newFHIRFile(entries []entry) fhirFile {
	f := fhirFile{ofType: map[string][]*resource{}, named: map[string]*resource{}}
	for _, e := range entries {
		r := e.Resource
		if f.ofType[r.ResourceType] == nil {
			f.types = append(f.types, r.ResourceType)
		}
		f.ofType[r.ResourceType] = append(f.ofType[r.ResourceType], r)
		f.named[e.FullURL], f.named[r.ResourceType+"/"+r.ID] = r, r
	}
	delete(f.named, "")
	return f
}

// sectionTitles has the resources that patients look for, in the order in which they are shown.
var sectionTitles = [][2]string{
	{"AllergyIntolerance", "Allergies"}, {"Condition", "Conditions"}, {"MedicationStatement", "Medicines"}, {"MedicationRequest", "Prescriptions"},
	{"Observation", "Results and measurements"}, {"DiagnosticReport", "Reports"}, {"DocumentReference", "Documents"}, {"Binary", "Attachments"},
	{"Procedure", "Procedures"}, {"Immunization", "Vaccinations"}, {"ImagingStudy", "Scans"}, {"Encounter", "Visits"}, {"CarePlan", "Care plans"},
	{"Patient", "Patient details"}, {"Practitioner", "Staff"}, {"Organization", "Organisations"}, {"Claim", "Insurance claims"},
	{"ExplanationOfBenefit", "Insurance statements"},
}

func placeOfType(resourceType string) int {
	if at := slices.IndexFunc(sectionTitles, func(pair [2]string) bool { return pair[0] == resourceType }); at >= 0 {
		return at
	}
	return len(sectionTitles)
}

func titleOfType(resourceType string) string {
	if at := placeOfType(resourceType); at < len(sectionTitles) {
		return sectionTitles[at][1]
	}
	return resourceType
}

// supporting resources only say more of others.
var supporting = []string{"Patient", "Practitioner", "PractitionerRole", "Organization", "Location", "Specimen", "Medication", "Binary", "List", "Provenance", "Device"}

// A census says what a file mainly holds.
type census struct {
	counts map[string]int // by type, without the supporting ones
	latest string
}

func (c *census) add(o *outline) {
	switch {
	case o == nil || o.ResourceType == "" || slices.Contains(supporting, o.ResourceType):
	case o.ResourceType == "Bundle":
		for _, e := range o.Entry {
			c.add(e.Resource)
		}
	default:
		c.counts[o.ResourceType]++
		c.latest = max(c.latest, dayOf(o.when()))
	}
}

// document returns the type of the one resource that the whole file is about, or "".
func (c *census) document() string {
	others := maps.Clone(c.counts)
	for _, partOfReport := range []string{"DiagnosticReport", "Observation", "Encounter", "ServiceRequest"} {
		delete(others, partOfReport)
	}
	switch {
	case c.counts["Composition"] == 1:
		return "Composition"
	case c.counts["DiagnosticReport"] == 1 && len(others) == 0:
		return "DiagnosticReport"
	case c.counts["DocumentReference"] == 1 && len(c.counts) == 1:
		return "DocumentReference"
	case c.counts["Observation"] == 1 && len(c.counts) == 1:
		return "Observation"
	}
	return ""
}

func describeFHIR(head []byte) About {
	outlines, err := decodeAll[outline](head)
	c := census{counts: map[string]int{}}
	for _, o := range outlines {
		c.add(o)
	}
	if err != nil {
		return About{}
	}
	if len(c.counts) > 1 && c.document() == "" {
		return About{Title: "Health history", Kind: Summary, Date: c.latest}
	}
	entries, _ := parseFHIR(head) // it has just been read
	f := newFHIRFile(entries)
	if found := f.ofType[c.document()]; len(found) > 0 {
		return f.describeOne(found[0])
	}
	only := cmp.Or(append(slices.Collect(maps.Keys(c.counts)), f.types...)...)
	about := About{Title: titleOfType(only), Kind: Other, Date: c.latest}
	if slices.ContainsFunc(f.ofType[only], isLab) {
		about.Kind = Lab
	}
	return about
}

func isLab(r *resource) bool {
	return slices.ContainsFunc(r.Category, func(category concept) bool {
		return slices.ContainsFunc(category.Coding, func(c coding) bool {
			return slices.Contains([]string{"LAB", "laboratory", "HM", "CH", "MB", "SR", "GE", "26436-6"}, c.Code)
		})
	})
}

func (f fhirFile) describeOne(r *resource) About {
	who := patient{r.Subject.Display, r.Subject.Identifier.Value}
	for _, p := range f.ofType["Patient"] {
		who = append(who, lists.Map(p.Name, humanName.String)...)
		who = append(who, lists.Map(p.Identifier, func(id identifier) string { return id.Value })...)
	}
	kind, id := slices.Concat(r.Type, r.Code), cmp.Or(r.MasterIdentifier.first(), r.Identifier.first())
	title := who.titleOf(r.Title, r.Content.first().Attachment.Title, r.Description, displayOf(kind), "Document")
	about := About{
		Title: title, Kind: kindOfDocument(codingOf(kind).Code, title, displayOf(kind)), Date: dayOf(r.when()),
		Code: token(codingOf(kind).System, codingOf(kind).Code), Identifier: who.unlessNamed(token(id.System, id.Value)),
	}
	if isLab(r) || (r.ResourceType == "DiagnosticReport" && len(r.Category) == 0 && len(f.ofType["Observation"]) > 0) {
		about.Kind = Lab
	}
	return about
}

func readFHIR(raw []byte) (view View, _ error) {
	entries, err := parseFHIR(raw)
	if len(entries) == 0 {
		return view, cmp.Or(err, errors.New("it holds no FHIR resource"))
	}
	f := newFHIRFile(entries)
	if patients := f.ofType["Patient"]; len(patients) == 1 {
		view.addFact("Patient", joined(", born ", patients[0].Name.first().String(), patients[0].BirthDate))
	} else if len(patients) > 1 {
		view.addFact("About", fmt.Sprint(len(patients), " patients"))
	}
	for _, composition := range f.ofType["Composition"] {
		view.addFact("Status", composition.Status)
		for _, section := range composition.Section {
			view.Sections = append(view.Sections, Section{Title: cmp.Or(section.Title, "Section"), Blocks: section.blocks(0)})
		}
	}
	prefix := ""
	if len(view.Sections) > 0 {
		prefix = "Coded entries: "
	}
	slices.SortStableFunc(f.types, func(a, b string) int { return placeOfType(a) - placeOfType(b) })
	for _, resourceType := range f.types {
		if resourceType != "Composition" {
			view.Sections = append(view.Sections, f.sectionOf(prefix+titleOfType(resourceType), f.ofType[resourceType]))
		}
	}
	return view, err
}

func (s compositionSection) blocks(depth int) []Block {
	narrative, _ := parseHTML(s.Text.Div) // one that is too deep has no text
	blocks := blocksOf(narrative)
	for _, inner := range s.Section {
		if depth < maxDepth {
			blocks = append(append(blocks, Block{Heading: inner.Title}), inner.blocks(depth+1)...)
		}
	}
	if len(blocks) == 0 {
		return []Block{{Text: cmp.Or(wordsFor(s.EmptyReason), "The sender wrote no text for this section.")}}
	}
	return blocks
}

// sectionOf shows resources of one type, the latest first.
func (f fhirFile) sectionOf(title string, resources []*resource) Section {
	section := Section{Title: fmt.Sprintf("%s (%d)", title, len(resources))}
	slices.SortStableFunc(resources, func(a, b *resource) int { return cmp.Compare(b.when(), a.when()) })
	table := [][]Cell{{{Text: "Date", Header: true}, {Text: "What", Header: true}, {Text: "Details", Header: true}}}
	for _, r := range resources {
		date, name := cmp.Or(dayOf(r.when()), r.when()), joined(" · ", f.nameOf(r), f.whose(r))
		switch r.ResourceType {
		case "Observation":
			addObservation(&section, r, name, date)
		case "DiagnosticReport", "DocumentReference", "Binary":
			f.addDocument(&section, r, joined(" · ", date, name, r.Status))
		default:
			table = append(table, []Cell{{Text: date}, {Text: name}, {Text: detailsOf(r)}})
		}
	}
	if len(table) > 1 {
		section.Blocks = append(section.Blocks, Block{Table: lists.FilledColumns(table, func(cell Cell) bool { return cell.Text != "" })})
	}
	return section
}

func (f fhirFile) nameOf(r *resource) string {
	medicine := r.MedicationReference.Display
	if medication := f.named[r.MedicationReference.Reference]; medication != nil {
		medicine = text.Clip(wordsFor(medication.Code), 2*maxField) // many may refer to it
	}
	return cmp.Or(r.Title, r.Description, r.Name.first().String(), wordsFor(r.Code), wordsFor(r.VaccineCode), wordsFor(r.MedicationCodeableConcept),
		medicine, wordsFor(r.Type), strings.TrimSuffix(r.ResourceType, "Reference"))
}

// whose names the patient where a file has several.
func (f fhirFile) whose(r *resource) string {
	if p := f.named[cmp.Or(r.Subject.Reference, r.Patient.Reference)]; p != nil && len(f.ofType["Patient"]) > 1 {
		return text.Clip(p.Name.first().String(), maxField)
	}
	return ""
}

// detailsOf has every status, since one can turn an entry into its opposite: "refuted", or "not-done".
func detailsOf(r *resource) string {
	details := []string{r.Status, wordsFor(r.ClinicalStatus), wordsFor(r.VerificationStatus), wordsFor(r.Severity), r.Gender}
	if r.DoNotPerform {
		details = append(details, "do not give or perform")
	}
	if r.Criticality != "" {
		details = append(details, "criticality "+r.Criticality)
	}
	if r.BirthDate != "" {
		details = append(details, "born "+r.BirthDate)
	}
	for _, reaction := range r.Reaction {
		details = append(details, wordsFor(reaction.Manifestation))
	}
	for _, written := range slices.Concat(r.Dosage, r.DosageInstruction, r.Note) {
		details = append(details, written.Text)
	}
	return joined(" · ", details...)
}

func addObservation(section *Section, r *resource, name, date string) {
	add := func(name string, m measurement, note string) {
		ratio := joined(" / ", m.ValueRatio.Numerator.String(), m.ValueRatio.Denominator.String())
		result := Result{
			Name: name, Unit: m.ValueQuantity.unit(), Range: joined("; ", lists.Map(m.ReferenceRange, bounds.String)...), Date: date, Note: note,
			Value: cmp.Or(m.ValueQuantity.amount(), wordsFor(m.ValueCodeableConcept), m.ValueString, m.ValueRange.String(), ratio, m.ValueDateTime, m.ValueTime,
				string(m.ValueInteger), string(m.ValueBoolean), wordsFor(m.DataAbsentReason)),
			Flag: flagOf(codingOf(m.Interpretation).Code, displayOf(m.Interpretation)),
		}
		if r.Status != "final" {
			result.Status = text.Clip(r.Status, maxField)
		}
		section.addResult(result)
	}
	date = text.Clip(date, maxField)
	add(name, r.measurement, strings.Join(lists.Map(r.Note, func(note struct{ Text string }) string { return note.Text }), "\n"))
	for _, component := range r.Component {
		add(wordsFor(component.Code), component.measurement, "")
	}
}

func (f fhirFile) addDocument(section *Section, r *resource, title string) {
	attachments := slices.Clone(r.PresentedForm)
	for _, content := range r.Content {
		attachments = append(attachments, content.Attachment)
	}
	if r.ResourceType == "Binary" {
		attachments = append(attachments, attachment{Data: r.Data})
	}
	title = text.Clip(title, 2*maxField)
	if len(attachments) == 0 || r.Conclusion != "" {
		section.Blocks = append(section.Blocks, Block{Heading: title})
		section.addText(r.Conclusion)
	}
	for _, a := range attachments {
		switch {
		case a.Data != "" || a.URL == "":
			section.addAttachment(joined(" · ", title, a.Title), fromBase64(a.Data))
		case f.named[a.URL] != nil || strings.HasPrefix(a.URL, "urn:"):
			section.addText(title + ": its content is another part of this file.")
		default:
			section.addText(title + ": its content is on the sender's own server, and is not fetched.")
		}
	}
}
