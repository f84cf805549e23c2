package fhir

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xeipuuv/gojsonschema"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

func story() Bundle {
	var events []client.Event
	for i, kind := range []string{"request", "deny", "request", "withdraw", "grant", "read", "revoke", "grant", "renew"} {
		at := time.Date(2027, 1, 1+i, 9, 0, 0, 5e6, time.UTC)
		events = append(events, client.Event{Kind: kind, Provider: "InsurerMSP/claims", Time: at, Transaction: "ab12", Until: at.AddDate(0, 1, 0), Purpose: "Claim\u00a04711\x1b"})
	}
	return History(client.Record{Access: []client.Access{{Provider: "InsurerMSP/claims", State: client.Granted}}}, events)
}

func TestOnlyTheLiveGrantIsActive(t *testing.T) {
	var got []string
	for _, e := range story().Entry {
		if c, is := e.Resource.(*consent); is {
			got = append(got, c.Status+" "+c.Provision.Period.End.Format("01-02"))
		}
	}
	if !slices.Equal(got, []string{"rejected 01-01", "inactive 01-07", "active 02-08"}) {
		t.Fatal(got)
	}
}

func TestBundlesFitTheR4Schema(t *testing.T) {
	path := os.Getenv("MASKLEDGER_FHIR_SCHEMA")
	if path == "" {
		t.Skip("set MASKLEDGER_FHIR_SCHEMA to FHIR R4's fhir.schema.json, as .ci/run does")
	}
	schema := must.Get(gojsonschema.NewSchema(gojsonschema.NewBytesLoader(must.Get(os.ReadFile(path)))))
	whole := string(must.Get(json.Marshal(story())))
	for bundle, valid := range map[string]bool{whole: true, string(must.Get(json.Marshal(History(client.Record{}, nil)))): true, strings.Replace(whole, `"active"`, `"on"`, 1): false} {
		if result := must.Get(schema.Validate(gojsonschema.NewStringLoader(bundle))); result.Valid() != valid {
			t.Errorf("valid is %t: %v", result.Valid(), result.Errors())
		}
	}
}

func TestEachConsentHasItsOwnIdentifier(t *testing.T) {
	seen, grant := map[identifier]bool{}, client.Event{Kind: "grant", Transaction: "ab12"}
	for record := range byte(2) {
		for _, e := range History(client.Record{Info: client.Info{ID: ledger.ID{record}}}, []client.Event{grant, grant}).Entry {
			if c, is := e.Resource.(*consent); is {
				seen[c.Identifier[0]] = true
			}
		}
	}
	if len(seen) != 4 {
		t.Fatal(seen)
	}
}
