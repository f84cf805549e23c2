package fhir

import (
	"cmp"
	"mime"
	"net/url"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Overview returns a DocumentReference and the History of every record, and a Consent for every rule. Files has the records' relative paths, if they were written.
func Overview(overview client.Overview, files map[ledger.ID]string) Bundle {
	bundle := Bundle{ResourceType: "Bundle", Type: "collection"}
	for _, record := range overview.Records {
		bundle.Entry = append(bundle.Entry, entry{uuid(record.ID.String(), 0, "document"), newDocument(record.Record, files[record.ID])})
		bundle.Entry = append(bundle.Entry, History(record.Record, record.History).Entry...)
	}
	for _, audience := range overview.Audience {
		for _, rule := range audience.Rules {
			bundle.Entry = append(bundle.Entry, entry{uuid(rule.ID.String(), 0, "rule"), consentOf(rule)})
		}
	}
	return bundle
}

func newDocument(record client.Record, file string) *documentReference {
	content := attachment{URL: (&url.URL{Path: file}).EscapedPath(), Title: cmp.Or(clean(record.Name), record.ID.Short()), Creation: record.About.Date}
	if mediaType, _, err := mime.ParseMediaType(record.Type); err == nil {
		content.ContentType = mediaType
	}
	d := &documentReference{
		ResourceType: "DocumentReference", Identifier: []identifier{{own + "record", record.ID.String()}}, Status: "current",
		Subject: patient, Date: record.Published, Description: clean(record.About.Title), Content: []documentContent{{content}},
	}
	if record.About.Kind != "" {
		d.Category = []concept{coded(own+"kind", record.About.Kind)}
	}
	if record.Origin != nil {
		d.Author = []reference{providerOf(record.Origin.Name())}
	}
	if record.Retracted {
		d.Status = "entered-in-error"
	} else if record.ReplacedBy != (ledger.ID{}) {
		d.Status = "superseded"
	}
	return d
}

func consentOf(rule client.Rule) *consent {
	status := "active"
	if time.Now().After(rule.Until) {
		status = "inactive"
	}
	c := newConsent(client.Event{Time: rule.Made}, 0, status, providerOf(rule.Provider), reference{})
	c.Identifier, c.Provision.Data, c.Provision.Period = []identifier{{own + "rule", rule.ID.String()}}, nil, period{rule.Made, rule.Until}
	c.Provision.Code = lists.Map(rule.Kinds, func(kind string) concept { return coded(own+"kind", kind) })
	c.Provision.DataPeriod.Start = rule.Since
	return c
}

// Log returns an AuditEvent for every claim of an organisation's.
func Log(claims []client.LoggedClaim) Bundle {
	bundle := Bundle{ResourceType: "Bundle", Type: "collection"}
	for at, claim := range claims {
		event := client.Event{Kind: wire.Claim, Provider: claim.Member, Time: claim.Time, Transaction: claim.Transaction}
		if claim.Team != "" {
			event.Provider, event.Member = claim.Team, claim.Member
		}
		document := reference{Identifier: identifier{own + "record", claim.Record.String()}}
		bundle.Entry = append(bundle.Entry, entry{uuid(claim.Record.String(), at, claim.Transaction), newAuditEvent(event, providerOf(event.Provider), document)})
	}
	return bundle
}
