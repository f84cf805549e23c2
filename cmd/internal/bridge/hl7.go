package bridge

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/clinical"
	"github.com/maskledger/maskledger/internal/clinical/hl7"
	"github.com/maskledger/maskledger/internal/lists"
)

const hl7Type = "application/hl7v2"

func (b *Bridge) takeHL7(ctx context.Context, caller string, raw []byte) error {
	var refused *refusal
	item, err := b.readHL7(raw)
	if err != nil {
		refused = refusalOf(err)
	}
	if refused != nil && refused.status == http.StatusUnsupportedMediaType { // a feed of admissions would fill the list
		return refused
	}
	return b.takeWhole(ctx, "hl7", caller, raw, item, refused)
}

func (b *Bridge) readHL7(raw []byte) (item queue.Item, err error) {
	messages, whole := clinical.ParseHL7(raw)
	item.Reference = headerOf(raw)[10]
	if len(messages) != 1 || !whole || bytes.LastIndex(raw, []byte("\vMSH")) > 0 { // which starts another, after one that was cut short
		return item, malformed("a frame holds one message, which starts with MSH and has at most 100,000 segments")
	}
	m := messages[0]
	msh := m[0]
	part := queue.Part{Span: clinical.Span{Size: int64(len(raw))}, Type: hl7Type, Written: writtenAt(msh.Get(7))}
	sender := digestOf(msh.Field(3).Text(), msh.Field(4).Text())
	fromHeader := raw[max(0, bytes.Index(raw, []byte("MSH"))):]
	afterHeader := fromHeader[max(0, bytes.IndexAny(fromHeader, "\r\n")):] // a resend may have a new time
	part.Digest = digestOf(sender, msh.Get(10), string(bytes.TrimSpace(afterHeader)))
	switch msh.Get(9) {
	case "ORU":
		err = planResult(m, sender, &part)
	case "MDM":
		err = planDocument(m, sender, &part)
	default:
		err = unsupported("the bridge takes only ORU and MDM messages")
	}
	if err != nil {
		return item, err
	}
	if mode := msh.Get(11); (mode == "T" || mode == "D") && !b.AllowTests {
		return item, errTest
	}
	item.Parts = []queue.Part{part}
	item.Patient, err = b.patientOf(segments(m, "PID"))
	return item, err
}

func segments(m hl7.Message, name string) []hl7.Segment {
	return slices.DeleteFunc(slices.Clone(m), func(s hl7.Segment) bool { return s.Name != name })
}

// minorTypes are, in HL7's table 0203, an account's, a visit's and the state's numbers. Senders make up types for their own.
var minorTypes = []string{"AN", "VN", "SS", "NI", "DL", "PPN"}

func (b *Bridge) patientOf(pids []hl7.Segment) (patient queue.Patient, _ error) {
	for at, pid := range pids {
		identifiers := pid.All(3)
		if !slices.ContainsFunc(identifiers, func(id hl7.Value) bool { return id.Component(1) != "" }) {
			identifiers = pid.All(2) // where older senders have it
		}
		number, err := b.Authorities.numberOf(lists.Map(identifiers, func(id hl7.Value) identifier {
			return identifier{id.Component(1), []string{id.Subcomponent(4, 1), id.Subcomponent(4, 2)}, slices.Contains(minorTypes, id.Component(5))}
		}))
		found := queue.Patient{Number: number, Born: birthDateOf(pid.Get(7))}
		if at > 0 && found != patient {
			return patient, errTwoPatients
		}
		if patient = found; err != nil {
			return patient, err
		}
	}
	if len(pids) == 0 {
		return patient, errNoNumber
	}
	return patient, nil
}

// acknowledgement returns nil if the sender wants none. It repeats the sender's own bytes, whatever their character set.
func acknowledgement(message []byte, failure error) []byte {
	msh := headerOf(message)
	code := "AA"
	var refused *refusal
	if failure != nil {
		refused, code = refusalOf(failure), "AR"
		if refused.status == http.StatusBadRequest || refused.status == http.StatusUnprocessableEntity {
			code = "AE"
		}
	}
	isWanted := func(when string) bool {
		return when != "NE" && (when != "ER" || failure != nil) && (when != "SU" || failure == nil)
	}
	switch accept, application := msh[15], msh[16]; {
	case accept == "":
	case isWanted(accept) && refused != nil && refused.passing(): // in this mode, "reject" is for good
		code = "CE"
	case isWanted(accept):
		code = "C" + code[1:]
	case !isWanted(application) || (application == "" && accept != "NE"):
		return nil
	}
	bar, caret := msh[1], msh[2][:1]
	_, event, _ := strings.Cut(msh[9], caret)
	event, _, _ = strings.Cut(event, caret)
	header := []string{"MSH", msh[2], msh[5], msh[6], msh[3], msh[4], time.Now().Format("20060102150405-0700"), "", "ACK" + caret + event + caret + "ACK", rand.Text()[:20], cmp.Or(msh[11], "P"), cmp.Or(msh[12], "2.5.1")}
	ack := strings.Join(header, bar) + "\r" + strings.Join([]string{"MSA", code, msh[10]}, bar)
	if refused != nil {
		words := strings.Map(func(r rune) rune { return map[bool]rune{false: r, true: ' '}[strings.ContainsRune(bar+msh[2], r)] }, refused.cause)
		condition := strings.Join(conditionOf(refused), caret)
		ack += bar + words + "\r" + strings.Join([]string{"ERR", "", "", condition, "E", "", "", "", words}, bar)
	}
	return []byte(ack + "\r")
}

// conditionOf returns a code of HL7's table 0357.
func conditionOf(refused *refusal) []string {
	switch refused.status {
	case http.StatusUnsupportedMediaType:
		return []string{"200", "Unsupported message type", "HL70357"}
	case http.StatusBadRequest:
		return []string{"101", "Required field missing", "HL70357"}
	case http.StatusUnprocessableEntity:
		return []string{"204", "Unknown key identifier", "HL70357"}
	}
	return []string{"207", "Application internal error", "HL70357"}
}

// headerOf returns MSH's fields by their numbers, and the usual delimiters for a message that has none.
func headerOf(message []byte) (fields [17]string) {
	line := bytes.TrimLeft(message[:min(len(message), 4096)], "\ufeff\r\n ")
	if end := bytes.IndexAny(line, "\r\n"); end >= 0 {
		line = line[:end]
	}
	if len(line) < len(`MSH|^~\&`) || !bytes.HasPrefix(line, []byte("MSH")) || line[3] == line[4] {
		line = []byte(`MSH|^~\&`)
	}
	fields[1] = string(line[3:4])
	copy(fields[2:], strings.Split(string(line[4:]), fields[1]))
	return fields
}
