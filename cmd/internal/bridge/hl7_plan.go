package bridge

import (
	"cmp"
	"regexp"
	"slices"
	"time"

	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/clinical/hl7"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/text"
)

// planResult knows a result again by its sender and all of its orders. So a message about some of them replaces and cancels nothing.
func planResult(m hl7.Message, sender string, part *queue.Part) error {
	orders := segments(m, "OBR")
	if len(orders) == 0 {
		return malformed("a result needs an OBR segment")
	}
	var names, namespaces, universalIDs, otherCodes []string
	for _, obr := range orders {
		number, test := obr.Field(3), obr.Field(4)
		if number.Component(1) == "" {
			number = obr.Field(2)
		}
		names = append(names, digestOf(cmp.Or(number.Component(1), part.Digest), test.Component(1)))
		namespaces, universalIDs = append(namespaces, number.Component(2)), append(universalIDs, number.Component(3))
		if test.Component(1) == "" {
			otherCodes = append(otherCodes, text.Fold(cmp.Or(test.Component(4), test.Component(2), test.Component(5))))
		}
	}
	part.Key, part.Scope = digestOf(append(asSet(names), sender)...), scopeOf(namespaces, universalIDs, otherCodes)
	part.Action = actionOn(orders, segments(m, "OBX"))
	return nil
}

func actionOn(orders, values []hl7.Segment) queue.Action {
	ofOrders := lists.Map(orders, func(obr hl7.Segment) string { return obr.Get(25) })
	ofValues := lists.Map(values, func(obx hl7.Segment) string { return obx.Get(11) })
	both := slices.Concat(ofOrders, ofValues)
	switch {
	case allAmong(ofOrders, "X") || allAmong(ofValues, "W", "D"):
		return queue.Cancel
	case allAmong(ofValues, "U") && !slices.ContainsFunc(values, func(obx hl7.Segment) bool { return obx.Field(5).Text() != "" }):
		return queue.Addition // it makes values final, and only the earlier message has them
	case anyAmong(both, "C", "W", "D"):
		return queue.Replace
	case anyAmong(both, "P", "I", "R", "S", "A"):
		return queue.Preliminary
	}
	return queue.Add
}

func anyAmong(values []string, wanted ...string) bool {
	return slices.ContainsFunc(values, func(value string) bool { return slices.Contains(wanted, value) })
}

func allAmong(values []string, wanted ...string) bool {
	return len(values) > 0 && !slices.ContainsFunc(values, func(value string) bool { return !slices.Contains(wanted, value) })
}

func scopeOfDocument(number hl7.Value) string {
	return scopeOf([]string{number.Component(2)}, []string{number.Component(3)})
}

var documentEvents = map[string]queue.Action{"T02": queue.Add, "T04": queue.Replace, "T06": queue.Addition, "T08": queue.Replace, "T10": queue.Replace, "T11": queue.Cancel}

func planDocument(m hl7.Message, sender string, part *queue.Part) error {
	txa, event := m.First("TXA"), cmp.Or(m[0].Field(9).Component(2), m.First("EVN").Get(1))
	if part.Action = documentEvents[event]; part.Action == "" {
		return unsupported("of MDM, the bridge takes only T02, T04, T06, T08, T10 and T11")
	}
	documentOf := func(field int) string { return cmp.Or(txa.Get(field), txa.Field(field).Component(3)) }
	if documentOf(12) == "" {
		return malformed("a document needs its number in TXA-12")
	}
	part.Key, part.Scope = digestOf(sender, documentOf(12)), scopeOfDocument(txa.Field(12))
	switch {
	case event == "T04" && txa.Get(19) == "CA":
		part.Action = queue.Cancel
	case (event == "T04" || event == "T08") && len(segments(m, "OBX")) == 0: // it would hide the only text
		part.Action = queue.Addition
	case event == "T10" && documentOf(13) != "":
		part.Parent, part.ParentScope = digestOf(sender, documentOf(13)), scopeOfDocument(txa.Field(13))
	case event == "T06" && documentOf(12) == documentOf(13): // an addendum must not pass for a version of its parent
		part.Key = digestOf(sender, documentOf(12), part.Digest)
	}
	return nil
}

var timePattern = regexp.MustCompile(`^(\d{12}(?:\d\d)?)(?:\.\d+)?([+-]\d{4})?$`)

// writtenAt returns Unix time, or 0 for a text that has no minute. One sender's times are only compared, so a missing zone may be any.
func writtenAt(given string) int64 {
	found := timePattern.FindStringSubmatch(given)
	if found == nil {
		return 0
	}
	written, err := time.Parse("20060102150405-0700", (found[1] + "00")[:14]+cmp.Or(found[2], "+0000"))
	if err != nil {
		return 0
	}
	return max(0, written.Unix())
}
