package clinical

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/internal/clinical/hl7"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
)

// ParseHL7 decodes messages by the character set that the first names. It reports whether it read all of them.
func ParseHL7(raw []byte) (messages []hl7.Message, whole bool) {
	label := ""
	if first, _ := hl7.Parse(text.Decode(raw[:min(len(raw), 4096)])); len(first) > 0 {
		label = strings.Replace(first[0][0].Get(18), "8859/", "iso-8859-", 1)
	}
	return hl7.Parse(decodeText(raw, label))
}

// These are HL7's tables 0270, 0085 and 0123.
var (
	documentTypes = map[string]string{
		"AR": "Autopsy report", "CD": "Cardiodiagnostics", "CN": "Consultation", "DI": "Diagnostic imaging report", "DS": "Discharge summary",
		"ED": "Emergency department report", "HP": "History and physical examination", "OP": "Operative report", "PC": "Psychiatric consultation",
		"PN": "Procedure note", "PR": "Progress note", "SP": "Surgical pathology", "TS": "Transfer summary",
	}
	resultStatuses = map[string]string{
		"P": "preliminary", "C": "corrected", "D": "deleted by the sender", "W": "marked as wrong by the sender, such as for another patient",
		"X": "no result could be obtained", "I": "pending", "R": "not yet verified", "S": "partial",
	}
	orderStatuses = map[string]string{"P": "preliminary", "C": "corrected", "X": "cancelled", "A": "partial", "I": "pending", "R": "not yet verified"}
	// notLaboratories are the sections of table 0074 that send written reports.
	notLaboratories = []string{"RAD", "CT", "NMR", "NMS", "RUS", "CUS", "VUS", "OUS", "RX", "XRC", "EC", "EN", "CTH", "PHY"}
)

func describeHL7(head []byte) About {
	messages, _ := ParseHL7(head)
	if len(messages) == 0 {
		return About{}
	}
	m := messages[0]
	msh, pid, obr, obx, txa := m[0], m.First("PID"), m.First("OBR"), m.First("OBX"), m.First("TXA")
	var who patient
	for _, field := range []int{2, 3, 4, 19} {
		who = append(who, lists.Map(pid.All(field), func(number hl7.Value) string { return number.Component(1) })...)
	}
	who = append(who, pid.Field(5).Component(1), pid.Field(5).Component(2))
	order := obr.Field(4)
	switch {
	case txa.Name != "":
		title := who.titleOf(txa.Get(25), txa.Field(2).Words(2), order.Words(2), documentTypes[txa.Get(2)], txa.Get(2), "Document")
		return About{
			Title: title, Kind: kindOfDocument(txa.Get(2), title, documentTypes[txa.Get(2)]), Date: dayOf(txa.Get(4), obr.Get(7), txa.Get(6), msh.Get(7)),
			Code: codeOf(txa.Field(2)), Identifier: who.unlessNamed(txa.Get(12)),
		}
	case obr.Name != "" || strings.HasPrefix(msh.Get(9), "ORU"):
		about := About{
			Title: who.titleOf(nameOf(order), nameOf(obx.Field(3)), "Result"), Kind: Lab, Date: dayOf(obr.Get(7), obx.Get(14), obr.Get(22), msh.Get(7)),
			Code: codeOf(order), Identifier: who.unlessNamed(obr.Get(3)),
		}
		if slices.Contains(notLaboratories, obr.Get(24)) {
			about.Kind = Report
		}
		return about
	}
	return About{Title: joined(" ", "Hospital message", msh.Get(9), msh.Field(9).Component(2)), Kind: Other, Date: dayOf(msh.Get(7))}
}

// nameOf returns a coded value in the sender's words, or else its code.
func nameOf(v hl7.Value) string {
	return cmp.Or(v.Words(2), v.Words(9), v.Words(5), v.Words(1), v.Words(4))
}

func codeOf(v hl7.Value) string {
	if v.Component(3) == "LN" {
		return token("http://loinc.org", v.Component(1))
	}
	return token(v.Component(3), v.Component(1))
}

func readHL7(raw []byte) (view View, err error) {
	messages, whole := ParseHL7(raw)
	if len(messages) == 0 {
		return view, errors.New("it starts like an HL7 file, but holds no message")
	}
	header := messages[0][0]
	view.addFact("Sent by", cmp.Or(header.Get(4), header.Get(3)))
	view.addFact("Sent on", dayOf(header.Get(7)))
	if mode := header.Get(11); mode == "T" || mode == "D" {
		view.addFact("Marked as", "a test message")
	}
	r := hl7Reader{view: &view}
	for _, segment := range slices.Concat(messages...) {
		r.add(segment)
	}
	switch {
	case !whole:
		return view, errors.New("it is too long, so only its start is shown")
	case len(view.Sections) == 0:
		return view, errors.New("this message holds no result and no document")
	}
	return view, nil
}

type hl7Reader struct {
	view    *View
	patient string
	date    string // of the present order
	fresh   bool   // what follows belongs to no earlier section
	textOf  string // the observation whose lines are being gathered
}

func (r *hl7Reader) section() *Section {
	if len(r.view.Sections) == 0 || r.fresh {
		r.begin("")
	}
	return &r.view.Sections[len(r.view.Sections)-1]
}

func (r *hl7Reader) begin(title string) {
	r.view.Sections, r.fresh, r.textOf = append(r.view.Sections, Section{Title: title}), false, ""
}

func (r *hl7Reader) add(s hl7.Segment) {
	switch s.Name {
	case "MSH":
		r.fresh, r.date = true, ""
	case "PID":
		r.addPatient(joined(", born ", joined(" ", s.Field(5).Words(2), s.Field(5).Component(1)), dayOf(s.Get(7))))
	case "OBR":
		r.begin(nameOf(s.Field(4)))
		r.date = dayOf(s.Get(7))
		r.section().addText(joined(" · ", r.date, orderStatuses[s.Get(25)]))
	case "TXA":
		r.begin(cmp.Or(s.Get(25), s.Field(2).Words(2), documentTypes[s.Get(2)], s.Get(2)))
		r.section().addText(joined(" · ", dayOf(s.Get(4), s.Get(6)), joined(" ", s.Field(9).Words(3), s.Field(9).Words(2))))
	case "OBX":
		r.addObservation(s)
	case "NTE":
		r.addNote(strings.Join(lists.Map(s.All(3), hl7.Value.Text), "\n"))
	}
}

// addPatient makes plain where a file goes on about someone else.
func (r *hl7Reader) addPatient(who string) {
	if r.patient == "" {
		r.view.addFact("Patient", who)
	} else if who != r.patient {
		r.begin("What follows is about " + who)
		r.fresh = true
	}
	r.patient = who
}

func (r *hl7Reader) addNote(note string) {
	const longest = 64 << 10 // or joining many notes would take quadratic time
	section := r.section()
	if len(section.Blocks) > 0 {
		if results := section.Blocks[len(section.Blocks)-1].Results; results != nil && len(results[len(results)-1].Note) < longest {
			results[len(results)-1].Note = joined("\n", results[len(results)-1].Note, note)
			return
		}
	}
	section.addText(note)
	r.textOf = ""
}

func (r *hl7Reader) addObservation(s hl7.Segment) {
	section, name, kind, first := r.section(), nameOf(s.Field(3)), s.Get(2), s.Field(5)
	status := s.Get(11)
	if status == "F" {
		status = ""
	}
	status = cmp.Or(resultStatuses[status], status)
	value := strings.Join(lists.Map(s.All(5), func(v hl7.Value) string { return valueOf(kind, v) }), "\n")
	flags := lists.Map(s.All(8), func(v hl7.Value) string { return flagOf(v.Component(1), v.Words(2)) })
	result := Result{Name: name, Value: value, Unit: cmp.Or(s.Field(6).Words(1), s.Field(6).Words(2)), Range: s.Field(7).Text(), Flag: joined(", ", flags...), Status: status}
	if s.Field(6).Component(3) == "" && isExponent(s.Field(6).Component(2)) {
		result.Unit = s.Field(6).Text() // such as 10^9/L, which senders leave unescaped
	}
	if date := dayOf(s.Get(14)); date != r.date {
		result.Date = date
	}
	switch {
	case strings.EqualFold(first.Component(4), "Base64"):
		section.addAttachment(joined(": ", name, status), fromBase64(first.Component(5)))
	case kind == "ED" && first.Component(5) != "":
		section.addAttachment(joined(": ", name, status), []byte(first.Words(5)))
	case kind == "ED":
		section.addAttachment(joined(": ", name, status), fromBase64(first.Component(1)))
	case (kind == "TX" || kind == "FT") && result.Unit+result.Range == "":
		r.addLines(section, joined(" · ", name, result.Flag, status), value)
		return
	default:
		section.addResult(result)
	}
	r.textOf = ""
}

func isExponent(s string) bool { return s != "" && s[0] >= '0' && s[0] <= '9' }

// addLines gives a report that comes as one observation a line only one heading.
func (r *hl7Reader) addLines(section *Section, heading, lines string) {
	if strings.TrimSpace(lines) != "" && r.textOf != heading {
		section.Blocks, r.textOf = append(section.Blocks, Block{Heading: heading}), heading
	}
	section.addText(lines)
}

func valueOf(kind string, v hl7.Value) string {
	switch kind {
	case "CE", "CWE", "CNE", "CF":
		return nameOf(v)
	case "SN":
		return v.Component(1) + v.Component(2) + v.Component(3) + v.Component(4)
	case "DT":
		return cmp.Or(dayOf(v.Text()), v.Text())
	}
	return v.Text()
}
