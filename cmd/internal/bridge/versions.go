package bridge

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A record's name says which version of what it is. So the desk's own log tells a repeat, and what a correction replaces, and the bridge need not.

var extensions = map[string]string{hl7Type: ".hl7", tarType: ".tar", "application/pdf": ".pdf", "text/plain": ".txt", "text/xml": ".xml", "application/xml": ".xml", fhirType: ".json"}

func nameOf(part queue.Part) string {
	name := "record"
	if part.Action == queue.Preliminary || part.Action == queue.Addition {
		name = string(part.Action)
	}
	name += "-" + part.Key + "-" + part.Digest
	if part.Scope != "" {
		name += "-s" + part.Scope
	}
	if part.Written > 0 {
		name += fmt.Sprint("-t", part.Written)
	}
	mediaType, _, _ := strings.Cut(part.Type, ";")
	return name + extensions[mediaType]
}

var namePattern = regexp.MustCompile(`^([a-z]+)-([0-9a-f]{16})-([0-9a-f]{16})(?:-s([0-9a-f_]+))?(?:-t([0-9]+))?`)

// A version is a delivery, with what its name says of the part that it was.
type version struct {
	client.Delivery
	kind               queue.Action
	key, digest, scope string
	written            int64
}

// A history is versions, the oldest first.
type history []version

// historyOf passes over what no bridge has named.
func historyOf(deliveries ...client.Delivery) (h history) {
	for _, delivery := range deliveries {
		if found := namePattern.FindStringSubmatch(delivery.Name); found != nil {
			written, _ := strconv.ParseInt(found[5], 10, 64) // it may have none
			h = append(h, version{delivery, queue.Action(found[1]), found[2], found[3], found[4], written})
		}
	}
	return h
}

func (h history) where(fits func(version) bool) history {
	return slices.DeleteFunc(slices.Clone(h), func(v version) bool { return !fits(v) })
}

// of returns the versions of one result or document.
func (h history) of(key, scope string) history {
	return h.where(func(v version) bool { return v.key == key && mayBeOneScope(v.scope, scope) })
}

// scopeOf has a short digest for each aspect that has any text, since a name must fit into a receipt.
func scopeOf(aspects ...[]string) string {
	digests := make([]string, len(aspects))
	for at, texts := range aspects {
		if texts = slices.DeleteFunc(asSet(texts), func(text string) bool { return text == "" }); len(texts) > 0 {
			digests[at] = digestOf(texts...)[:4]
		}
	}
	return strings.TrimRight(strings.Join(digests, "_"), "_")
}

func asSet(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }

// mayBeOneScope compares only the aspects that both have: a sender need not give each in every message.
func mayBeOneScope(a, b string) bool {
	ofA, ofB := strings.Split(a, "_"), strings.Split(b, "_")
	for at := range min(len(ofA), len(ofB)) {
		if ofA[at] != "" && ofB[at] != "" && ofA[at] != ofB[at] {
			return false
		}
	}
	return true
}

func (h history) standing() history { return h.where(func(v version) bool { return !v.Retracted }) }

// repeatedBy is true even if that version was replaced or retracted, since a repeat must not bring it back.
func (h history) repeatedBy(part queue.Part) bool {
	return slices.ContainsFunc(h, func(v version) bool { return v.key == part.Key && v.digest == part.Digest })
}

// hasRetractedStudy is true if a part repeats one. An operator may bring that back, since a PACS cannot send it as a new version.
func (h history) hasRetractedStudy(part queue.Part) bool {
	return part.Action == queue.Add && part.Type == tarType && h.repeatedBy(part) && !h.standing().repeatedBy(part)
}

// isAfter goes by the sender's own clock.
func (v version) isAfter(part queue.Part) bool {
	return part.Written > 0 && v.written > part.Written
}

var (
	errOutdated  = unprocessable("a later version of it was delivered, so drop it, or retry it to overrule that")
	errWithdrawn = unprocessable("a later version of it was delivered and then retracted, so drop it, or retry it to overrule that")
	errRetracted = unprocessable("this very study was delivered and then retracted, so drop it, or retry it to deliver it again")
	errTaken     = unprocessable("another document was delivered under its masterIdentifier")
)

// objection returns nil for a part that may be delivered, or was.
func (h history) objection(part queue.Part) *refusal {
	own := h.of(part.Key, part.Scope)
	later := own.where(func(v version) bool {
		isPreliminaryToIt := v.kind == queue.Preliminary && part.Action != queue.Preliminary // even across the end of summer time
		return v.isAfter(part) && v.kind != queue.Addition && !isPreliminaryToIt
	})
	switch {
	case h.hasRetractedStudy(part):
		return errRetracted
	case len(own) == 0 || h.repeatedBy(part) || part.Action == queue.Addition:
		return nil
	case part.Action == queue.Unique || part.Parent != "" && part.Type != hl7Type:
		return errTaken
	case len(later.standing()) > 0:
		return errOutdated
	case len(later) > 0:
		return errWithdrawn
	case part.Action == queue.Replace && part.Parent == "" && h.replacedBy(part).ReplacedBy != ledger.ID{}: // by another document
		return errOutdated
	}
	return nil
}

// overrules is true only of the objection that an operator has seen.
func (h held) overrules(objection *refusal) bool {
	return objection != errTaken && h.Overruled == objection.Error()
}

// replacedBy returns the zero value if the part replaces none.
func (h history) replacedBy(part queue.Part) version {
	var last, lastAddition version
	for _, old := range append(h.of(part.Parent, part.ParentScope), h.of(part.Key, part.Scope)...).standing() {
		switch {
		case old.kind == queue.Addition && old.isAfter(part):
		case part.Action == queue.Replace && old.kind == queue.Addition:
			lastAddition = old
		case part.Action == queue.Replace, old.kind == queue.Preliminary && part.Action != queue.Addition:
			last = old
		}
	}
	return cmp.Or(last, lastAddition)
}
