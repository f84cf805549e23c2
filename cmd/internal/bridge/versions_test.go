package bridge

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// at gives a result or a document the time of a minute.
func at(minute int, message string) string {
	stamp := fmt.Sprintf("|2020020310%02d|", minute)
	return strings.NewReplacer("|20110531140551|", stamp, "|2020|", stamp).Replace(message)
}

// fatesOf gives each of a patient's records as its place in a story, with "r" if it was replaced, or as "x" if it was retracted.
func (r *rig) fatesOf(patient *client.Owner, story []string) string {
	r.settled()
	fates := lists.Map(must.Get(patient.Records(r.Context())), func(record client.Record) string {
		if record.Retracted {
			return "x"
		}
		content := string(must.Get(must.Get(patient.Open(r.Context(), record.ID)).Bytes(r.Context())))
		return fmt.Sprint(slices.Index(story, content), map[bool]string{true: "r"}[record.ReplacedBy != ledger.ID{}])
	})
	return strings.Join(slices.Sorted(slices.Values(fates)), " ")
}

func (r *rig) refusedIDs() []string {
	r.settled()
	return lists.Map(r.entries(), func(e Entry) string { return e.ID })
}

func TestEachMessageMeetsItsOwnResult(t *testing.T) {
	const test = "57021-8^Blood count^LN"
	glucose, potassium := []string{test, "^^^GLU^Glucose^L"}, []string{test, "^^^K^Potassium^L"}
	withoutText := func(message string) string { return strings.Split(message, "OBX")[0] }
	withStatus := func(message, status string) string {
		return strings.Replace(message, "\rOBX", "||||||"+status+"\rOBX", 1)
	}
	r := newRig(t)
	for name, test := range map[string]struct {
		story   []string
		fates   string
		refused int
	}{
		"tests that have only a local code":        {[]string{result("A", "1", "F", glucose...), result("A", "2", "F", potassium...), result("A", "3", "C", glucose...)}, "0r 1 2", 0},
		"tests that have only a name":              {[]string{result("A", "1", "F", test, "^Glucose"), result("A", "2", "F", test, "^Potassium"), result("A", "1", "W", test, "^Glucose")}, "1 x", 0},
		"one order number in two namespaces":       {[]string{result("7^CHEM", "1", "F"), result("7^POC", "2", "F"), result("7^CHEM", "1", "W")}, "1 x", 0},
		"a namespace that only one message has":    {[]string{result("7", "1", "F"), result("7^CHEM", "2", "C"), result("7", "3", "C")}, "0r 1r 2", 0},
		"a namespace beside a name":                {[]string{result("7", "1", "F", test, "^Glucose"), result("7^LAB", "2", "C", test, "^GLUCOSE")}, "0r 1", 0},
		"a namespace in two spellings":             {[]string{result("7^LAB^1.2^ISO", "1", "F"), result("7^^1.2^ISO", "2", "C"), result("7^^1.3^ISO", "3", "C")}, "0r 1 2", 0},
		"a namespace on only one order":            {[]string{result("7^LAB", "1", "F") + "OBR|2||7^LAB|K\r", result("7^LAB", "2", "C") + "OBR|2||7|K\r"}, "0r 1", 0},
		"one of two namespaces left out":           {[]string{result("7^LAB", "1", "F") + "OBR|2||8^POC|K\r", result("7^LAB", "1", "W") + "OBR|2||8|K\r"}, "0", 1},
		"two namespaces beside an order with none": {[]string{result("7^CHEM", "1", "F") + "OBR|2||8|K\r", result("7^POC", "2", "F") + "OBR|2||8|K\r", result("7^CHEM", "1", "W") + "OBR|2||8|K\r"}, "1 x", 0},
		"an edit that is older than an addendum":   {[]string{at(5, document("T06", "E", "D")), at(1, document("T08", "E", "D"))}, "0 1", 0},
		"a cancellation before an addendum":        {[]string{at(3, document("T06", "D", "")), at(2, document("T11", "D", ""))}, "0", 1},
		"a status beside a preliminary value":      {[]string{result("A", "1", "P") + "OBX|4|NM|K||||||||U\r", result("A", "2", "F")}, "0r 1", 0},
		"a replacement whose text follows":         {[]string{document("T02", "D", ""), withoutText(document("T10", "E", "D")), document("T08", "E", "D")}, "0r 1r 2", 0},
		"one document number in two namespaces":    {[]string{document("T02", "5^RAD", ""), document("T02", "5^PATH", ""), document("T10", "6^PATH", "5^RAD")}, "0r 1 2", 0},
		"a cancellation that is sent again":        {[]string{at(1, result("A", "1", "F")), at(2, result("A", "1", "W")), at(3, result("A", "2", "F")), at(2, result("A", "1", "W"))}, "2 x", 1},
		"a correction that was overtaken":          {[]string{at(1, result("A", "1", "F")), at(3, result("A", "3", "C")), at(2, result("A", "2", "C"))}, "0r 1", 1},
		"a preliminary result after the final":     {[]string{at(2, result("A", "2", "F")), at(1, result("A", "1", "P"))}, "0", 1},
		"a final result as summer time ends":       {[]string{at(50, result("A", "1", "P")), at(10, result("A", "2", "F"))}, "0r 1", 0},
		"a status with no value":                   {[]string{result("A", "1", "P"), strings.Split(result("A", "", "U"), "NTE")[0], result("A", "2", "C")}, "0r 1 2", 0},
		"a status with no text":                    {[]string{document("T02", "D", ""), withoutText(document("T04", "D", "")), document("T08", "D", "")}, "0r 1 2", 0},
		"an addendum under its parent's number":    {[]string{document("T02", "D", ""), document("T06", "D", ""), document("T08", "D", "")}, "0r 1 2", 0},
		"an edit of an addendum":                   {[]string{document("T02", "D", ""), document("T06", "E", "D"), document("T08", "E", "D")}, "0 1r 2", 0},
		"a status that cancels":                    {[]string{document("T02", "D", ""), withStatus(document("T04", "D", ""), "CA")}, "x", 0},
		"a status of what has been replaced":       {[]string{document("T02", "D", ""), document("T10", "E", "D"), withStatus(document("T04", "D", ""), "OB")}, "0r 1", 1},
		"a resend after a line break, and later":   {[]string{"\r\n" + at(1, result("A", "1", "F")), "\r\n" + at(2, result("A", "1", "F"))}, "0", 0},
	} {
		patient, own := r.Owner(), strings.ReplaceAll(name, " ", "")
		must.Do(ledgertest.Connect(t.Context(), r.Desk, patient, own))
		story := lists.Map(test.story, func(message string) string { return strings.Replace(message, number, own, 1) })
		for _, message := range story {
			r.hl7(message, "MSA|AA|")
		}
		if got := r.fatesOf(patient, story); got != test.fates || len(r.entries()) != test.refused {
			t.Errorf("%s: %s, %v", name, got, r.entries())
		}
		must.Do(Drop(r.bridge.queue, r.refusedIDs()...))
	}
}

func TestAWrongResultIsTakenBackFromAContactThatHasEnded(t *testing.T) {
	for name, end := range map[string]func(*rig){
		"by the desk": func(r *rig) { must.Do(r.Desk.End(t.Context(), number)) },
		"for another patient": func(r *rig) {
			must.Get(r.Owner().Accept(t.Context(), must.Get(r.Offer(client.Offer{Number: number, Born: "1999-01-01", Replace: true})), "1999-01-01"))
		},
	} {
		r := newRig(t)
		r.hl7(result("A", "1", "F"), "MSA|AA|")
		r.settled()
		end(r)
		r.restart(func(*Config) {}) // so that it remembers no contact
		r.hl7(result("A", "1", "W"), "MSA|AA|")
		if got := r.fatesOf(r.Patient, nil); got != "x" || len(r.entries()) > 0 {
			t.Errorf("%s: %s, %v", name, got, r.entries())
		}
		r.hl7(result("A", "1", "W", number, "never"), "MSA|AE|")
	}
}

func TestARetryBringsBackNothingUnasked(t *testing.T) {
	r := newRig(t)
	q, patient := r.bridge.queue, r.Owner()
	story := []string{at(1, result("A", "1", "C", number, "late")), at(2, result("A", "2", "C", number, "late")), result("B", "1", "F", number, "late")}
	r.hl7(story[0], "MSA|AE|")
	r.hl7(story[2], "MSA|AE|")
	must.Do(ledgertest.Connect(t.Context(), r.Desk, patient, "late"))
	r.hl7(story[1], "MSA|AA|")
	r.hl7(result("B", "1", "W", number, "late"), "MSA|AA|")
	ids := r.refusedIDs()
	older, wrong, cancellation := ids[0], ids[1], ids[2]
	if references := lists.Map(r.entries(), func(e Entry) string { return e.Reference }); !slices.Equal(references, []string{"A", "B", "B"}) {
		t.Fatal(references)
	}

	r.has(Retry(q, older, wrong).Error(), "was cancelled by item "+cancellation)
	r.has(Drop(q, older, "no such item").Error(), "no such item")
	if slices.ContainsFunc(r.entries(), func(e Entry) bool { return e.State != "refused" }) || len(r.entries()) != 3 {
		t.Fatal("a command that failed has changed some: ", r.entries())
	}
	must.Do(Retry(q, ids...))
	if got := r.fatesOf(patient, story); got != "1 x" || len(r.entries()) != 1 {
		t.Fatal(got, r.entries())
	}
	r.has(r.entries()[0].Reason, "a later version")
	must.Do(Retry(q, older))
	if got := r.fatesOf(patient, story); got != "0 1r x" || len(r.entries()) > 0 {
		t.Fatal(got, r.entries())
	}
}

func TestARetryOverrulesOnlyWhatWasListed(t *testing.T) {
	r := newRig(t)
	story := []string{at(2, result("A", "2", "C")), at(1, result("A", "1", "C"))}
	for _, message := range story {
		r.hl7(message, "MSA|AA|")
	}
	must.Do(r.Desk.Retract(t.Context(), number, r.settled()[0].ID))
	must.Do(Retry(r.bridge.queue, r.refusedIDs()...))
	if got := r.fatesOf(r.Patient, story); got != "x" {
		t.Fatal(got)
	}
	r.has(r.entries()[0].Reason, "and then retracted")
	must.Do(Retry(r.bridge.queue, r.refusedIDs()...))
	if got := r.fatesOf(r.Patient, story); got != "1 x" {
		t.Fatal(got)
	}
}

func TestACancellationAlsoEndsAVersionThatWasRefused(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	story := []string{at(1, result("A", "1", "P")), at(2, result("A", "2", "F")), at(4, result("A", "4", "F")), at(3, result("A", "2", "W"))}
	r.hl7(story[0], "MSA|AA|")
	r.settled()
	must.Do(r.Desk.End(ctx, number))
	r.restart(func(*Config) {}) // so that it remembers no contact
	r.hl7(story[1], "MSA|AE|")
	r.hl7(story[2], "MSA|AE|")
	r.hl7(story[3], "MSA|AA|")
	ids := r.refusedIDs()
	if got := r.fatesOf(r.Patient, story); got != "x" || len(ids) != 2 {
		t.Fatal(got, r.entries())
	}
	cancelled, later := ids[0], ids[1]
	must.Get(r.Patient.Accept(ctx, must.Get(r.Offer(client.Offer{Number: number, Replace: true})), testnet.Born))
	r.has(Retry(r.bridge.queue, ids...).Error(), cancelled, "has since cancelled it")
	must.Do(Drop(r.bridge.queue, cancelled))
	must.Do(Retry(r.bridge.queue, later))
	if got := r.fatesOf(r.Patient, story); got != "2 x" || len(r.entries()) > 0 {
		t.Fatal(got, r.entries())
	}
}

func TestTimesAreComparedAcrossZones(t *testing.T) {
	for given, want := range map[string]int64{
		"19700101000105": 65, "197001010001": 60, "19700101010105.1234+0100": 65, "19691231230105-0100": 65,
		"20200203": 0, "2020020310": 0, "20201303100000": 0, "19600101000000": 0, "yesterday": 0, "": 0,
	} {
		if got := writtenAt(given); got != want {
			t.Errorf("%q gives %d, want %d", given, got, want)
		}
	}
}

// testdata/versions has an item with scopes and a time, and its status, under the seed {2}. It must never change.
func TestAStoredVersionOpensWhole(t *testing.T) {
	message := at(1, document("T10", "6^PATH^1.2^ISO", "5^RAD"))
	data := t.TempDir()
	must.Do(os.CopyFS(data, os.DirFS("testdata/versions")))
	q := must.Get(queue.Open(data, crypto.Seed{2}))
	h := must.Get(load(q, must.Get(q.IDs())[0]))
	part := must.Get(new(Bridge).readHL7([]byte(message))).Parts[0]
	if h.Parts[0] != part || part.ParentScope == "" || h.Reference != "1" || h.Overruled == "" || nameOf(part) != "record-7bd3e4e1988c0604-9dd513dace8ac281-s6575_ed20-t1580724060.hl7" {
		t.Fatalf("%+v, named %s", h, nameOf(part))
	}
}

func TestTheLongestNameFitsAReceipt(t *testing.T) {
	r := newRig(t)
	preliminary := strings.Replace(result("7^CHEM^1.2^ISO", "1", "P", "57021-8", ""), "20110531140551", "99991231235959", 1)
	r.hl7(preliminary, "MSA|AA|")
	if name, logged := r.settled()[0].Name, must.Get(r.Desk.Deliveries(t.Context(), number))[0].Name; logged != name || strings.Count(name, "_") != 2 {
		t.Fatal(name, logged)
	}
}
