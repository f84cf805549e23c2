package fhir

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	hl7 = "http://terminology.hl7.org/CodeSystem/"
	own = "https://github.com/maskledger/maskledger/"
)

// The ledger does not know who the patient is.
var patient = reference{Display: "The record's owner"}

// History returns an AuditEvent for every event, and a Consent for every grant and denial.
func History(record client.Record, events []client.Event) Bundle {
	bundle := Bundle{ResourceType: "Bundle", Type: "collection"}
	document := reference{Identifier: identifier{own + "record", record.ID.String()}, Display: clean(record.Name)}
	add := func(at int, kind string, r resource) {
		bundle.Entry = append(bundle.Entry, entry{uuid(record.ID.String(), at, kind), r})
	}
	latest, standing := map[string]*consent{}, map[string]bool{} // by provider
	for at, event := range events {
		provider := providerOf(event.Provider)
		switch event.Kind {
		case wire.Grant:
			c := newConsent(event, at, "inactive", provider, document)
			c.Provision.Period, latest[event.Provider] = period{event.Time, event.Until}, c
			standing[event.Provider] = event.Grant == client.Standing // which its date ends, whenever it is revoked
			add(at, "consent", c)
		case wire.Deny:
			add(at, "consent", newConsent(event, at, "rejected", provider, document))
		case wire.Revoke, wire.Release:
			if c := latest[event.Provider]; c != nil && event.Time.After(c.DateTime) && (c.Provision.Period.End.IsZero() || !standing[event.Provider] || event.Time.Before(c.Provision.Period.End)) {
				c.Provision.Period.End = event.Time
			}
		}
		add(at, "event", newAuditEvent(event, provider, document))
	}
	for provider, c := range latest {
		if slices.ContainsFunc(record.Access, func(a client.Access) bool { return a.Provider == provider && a.State == client.Granted }) {
			c.Status = "active"
		}
	}
	return bundle
}

func providerOf(name string) reference {
	return reference{Identifier: identifier{own + "provider", clean(name)}, Display: clean(name)}
}

func coded(system, code string) concept { return concept{Coding: []coding{{system, code}}} }

func newConsent(event client.Event, at int, status string, provider, document reference) *consent {
	id := identifier{own + "consent", fmt.Sprint(document.Identifier.Value, "/", at)} // one transaction can hold many grants
	return &consent{
		ResourceType: "Consent", Identifier: []identifier{id}, Status: status,
		Scope: coded(hl7+"consentscope", "patient-privacy"), Category: []concept{coded("http://loinc.org", "59284-0")},
		Patient: patient, DateTime: event.Time, PolicyRule: coded(hl7+"v3-ActCode", "OPTIN"),
		Provision: provision{
			Actor:  []actor{{coded(hl7+"v3-ParticipationType", "IRCP"), provider}},
			Action: []concept{coded(hl7+"consentaction", "access")}, Data: []provisionData{{"instance", document}},
		},
	}
}

func newAuditEvent(event client.Event, provider, document reference) *auditEvent {
	byProvider := slices.Contains([]string{wire.Request, wire.Withdraw, wire.Read, wire.Claim, wire.Release}, event.Kind)
	e := &auditEvent{
		ResourceType: "AuditEvent", Subtype: []coding{{own + "event", event.Kind}}, Action: "E", Recorded: event.Time, Outcome: "0",
		Type:   coding{"http://dicom.nema.org/resources/ontology/DCM", "110110"}, // Patient Record
		Agent:  []agent{{provider, byProvider}, {patient, !byProvider}},
		Source: source{reference{Display: "maskledger"}},
		Entity: []entity{{document, []detail{{"transaction", event.Transaction}}}},
	}
	if event.Epoch > 0 { // which an organisation's log lacks
		e.Entity[0].Detail = append(e.Entity[0].Detail, detail{"epoch", fmt.Sprint(event.Epoch)})
	}
	if event.Kind == wire.Read || event.Kind == wire.Claim {
		e.Action = "R"
	}
	if event.Member != "" {
		e.Agent[0].Requestor, e.Agent = false, append(e.Agent, agent{providerOf(event.Member), true})
	}
	if event.Grant != "" {
		e.Entity[0].Detail = append(e.Entity[0].Detail, detail{"grant", string(event.Grant)})
	}
	if event.Rule != (ledger.ID{}) {
		e.Entity[0].Detail = append(e.Entity[0].Detail, detail{"rule", event.Rule.String()})
	}
	if purpose := clean(event.Purpose); purpose != "" {
		e.PurposeOfEvent = []concept{{Text: purpose}}
	}
	return e
}

// clean fits other people's text to FHIR's string: no control characters, and only plain spaces.
func clean(s string) string {
	return text.Escape(strings.Join(strings.Fields(strings.ReplaceAll(s, "\ufeff", "")), " "))
}

// uuid is of version 8 (RFC 9562), so the same history gives the same bundle.
func uuid(record string, at int, kind string) string {
	b := sha256.Sum256(fmt.Append(nil, record, at, kind))
	b[6], b[8] = b[6]&0x0f|0x80, b[8]&0x3f|0x80
	return fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:16])
}
