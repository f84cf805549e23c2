package bridge

import (
	"bytes"
	"crypto/tls"
	"io"
	"io/fs"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/cmd/internal/bridge/queue"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

func result(order, value, status string, changes ...string) string {
	return strings.NewReplacer(append(changes, "|||F\r", "|||"+status+"\r")...).Replace(string(records.Lab(order, value)))
}

func document(event, own, parent string) string {
	return "MSH|^~\\&|EHR|A|||2020||MDM^" + event + "|1|P|2.5\rPID|1||P-1001\rTXA|1|DS|TX|20200203||||||||" + own + "|" + parent + "\rOBX|1|TX|||" + event + "\r"
}

func TestCorrectionsReplaceAndCancellationsRetract(t *testing.T) {
	r := newRig(t)
	story := []string{
		result("A", "1", "P"), result("A", "2", "F"), result("A", "3", "C"), result("B", "4", "F"), result("B", "4", "W"),
		document("T02", "D1", ""), document("T06", "D2", "D1"), document("T10", "D3", "D1"), document("T02", "D4", ""), document("T11", "D4", ""),
	}
	for range 2 { // as after late acknowledgements
		for _, message := range story {
			r.hl7(message, "MSA|AA|")
		}
		if got := r.fatesOf(r.Patient, story); got != "0r 1r 2 5r 6 7 x x" || len(r.entries()) > 0 {
			t.Fatal(got, r.entries())
		}
	}
}

func TestAResultArrivesUnderARule(t *testing.T) {
	r := newRig(t)
	r.Stewards()
	insurer, _ := r.Provider(testnet.Insurer)
	must.Get(ledgertest.ShareByRule(t.Context(), r.Patient, insurer.Name(), "lab"))
	r.hl7(result("A", "1", "F"), "MSA|AA|")
	r.hl7(document("T02", "D1", ""), "MSA|AA|")
	arrived := r.settled()
	if len(arrived) != 2 || arrived[0].About.Kind == arrived[1].About.Kind {
		t.Fatalf("%+v", arrived)
	}
	for _, record := range arrived {
		if _, err := insurer.Open(t.Context(), record.ID); (err == nil) != (record.About.Kind == "lab") {
			t.Errorf("%+v: %v", record.About, err)
		}
	}
}

func TestHL7RefusalsNameTheirCause(t *testing.T) {
	r, pid := newRig(t), "PID|1||P-1001^^^HOSP^MR||Testpatient^Sample||19610615\r"
	for message, want := range map[string]string{
		result("A", "1", "F", "P-1001", "P-1002"):                       "AE|A|its patient number has no contact",
		result("A", "1", "F", "19610615", "19610616"):                   "AE|A|its birth date",
		result("A", "1", "F", "OBR|", "PID|2||P-7\rOBR|"):               "AE|A|it names more than one",
		result("A", "1", "F", pid, ""):                                  "AE|A|it has no patient number",
		result("A", "1", "F", "|P|2.5.1", "|T|2.5.1"):                   "AE|A|it is marked as a test",
		result("A", "1", "F", "ORU^R01", "ADT^A01"):                     "AR|A|the bridge takes only",
		result("A", "1", "F", "2.5.1", "2.5.1|||AL", "P-1001", "P-100"): "CE|A|",
		result("A", strings.Repeat("1", maxMessage), "F"):               "AR|A|a message has at most",
		document("T01", "D1", ""):                                       "AR|1|of MDM",
		"no message":                                                    "AE||a frame holds one",
	} {
		r.hl7(message, "MSA|"+want)
	}
	r.hl7(result("B", "1", "W"), "MSA|AA|")
	if len(r.settled()) > 0 || len(r.entries()) != 8 {
		t.Fatal(r.entries())
	}
	r.hl7(result("A", "1", "F", "2.5.1", "2.5.1|||NE|NE")+"\x1c\r\v"+result("C", "1", "F", "|", "#"), "MSA#AA#C")
	for _, entry := range r.entries() {
		if entry.Patient == "P-1002" {
			late := r.Owner()
			must.Do(ledgertest.Connect(t.Context(), r.Desk, late, entry.Patient))
			must.Do(Retry(r.bridge.queue, entry.ID))
			r.Eventually("the retry", func() bool { return len(must.Get(late.Records(t.Context()))) == 1 })
		} else if entry.State == "refused" {
			must.Do(Drop(r.bridge.queue, entry.ID))
		}
	}
	if len(r.settled()) != 2 || len(r.entries()) > 0 {
		t.Fatal(r.entries())
	}
}

func TestAFrameThatWasCutShortJoinsNoOther(t *testing.T) {
	r, whole := newRig(t), result("A", "1", "F")
	r.hl7(whole[:len(whole)-20]+"\v"+result("B", "1", "F"), "MSA|AE|A|a frame holds one message")
	r.hl7(result("C", "one\vline", "F"), "MSA|AA|")
}

func TestASenderGetsTheAnswerThatItAsksFor(t *testing.T) {
	for asked, want := range map[string][2]string{ // MSH-15 and MSH-16, and the codes on success and on failure
		"|": {"AA", "AE"}, "|NE": {"AA", "AE"}, "AL|NE": {"CA", "CE"}, "AL|AL": {"CA", "CE"}, "NE|": {"AA", "AE"}, "NE|NE": {"", ""}, "NE|ER": {"", "AE"},
		"ER|": {"", "CE"}, "ER|AL": {"AA", "CE"}, "SU|AL": {"CA", "AE"}, "SU|NE": {"CA", ""},
	} {
		for at, failure := range []error{nil, errNoContact} {
			ack := acknowledgement([]byte(result("A", "1", "F", "2.5.1", "2.5.1|||"+asked)), failure)
			if _, code, _ := strings.Cut(string(ack), "MSA|"); code[:min(2, len(code))] != want[at] {
				t.Errorf("%s, %v: %q", asked, failure, ack)
			}
		}
	}
}

func TestItQueuesThroughAnOutageAndForOneContactOnly(t *testing.T) {
	r := newRig(t)
	r.hl7(result("A", "1", "F"), "MSA|AA|")
	r.settled()
	r.down.Store(true)
	r.restart(func(*Config) {})
	r.hl7(result("B", "1", "F"), "MSA|AA|") // unchecked
	r.hl7(result("X", "1", "F", "19610615", "19990101"), "MSA|AA|")
	r.Eventually("a reason", func() bool { return strings.Contains(r.entries()[0].Reason, "cannot be reached") })
	r.down.Store(false)
	if len(r.settled()) != 2 || !strings.Contains(r.entries()[0].Reason, "birth date") {
		t.Fatal(r.entries())
	}

	r.hl7(result("A", "1", "F"), "MSA|AA|")
	r.settled()
	r.down.Store(true)
	r.hl7(result("C", "1", "F"), "MSA|AA|") // for the contact that it remembers
	r.restart(func(*Config) {})
	r.hl7(result("D", "1", "F"), "MSA|AA|")
	twin := r.Owner()
	must.Get(twin.Accept(t.Context(), must.Get(r.Offer(client.Offer{Number: number, Replace: true})), testnet.Born))
	r.down.Store(false)
	if len(r.settled()) != 2 || len(must.Get(twin.Records(t.Context()))) > 0 || len(r.entries()) != 3 {
		t.Fatal(r.entries())
	}

	r.restart(func(c *Config) { c.QuietTime = time.Hour })
	r.stow(200, records.Slice(1))
	r.call(201, "POST /fhir/DocumentReference", letter(number, "1", "Hemoglobin"))
	r.call(400, "GET /fhir/DocumentReference?patient=P-1001&Testpatient=1", "")
	r.stop()
	kept := r.log.String()
	must.Do(filepath.WalkDir(r.config.Data, func(path string, entry fs.DirEntry, err error) error {
		if kept += path; !entry.IsDir() {
			kept += string(must.Get(os.ReadFile(path)))
		}
		return err
	}))
	r.has(kept, "birth date", "age-encryption")
	for _, secret := range []string{"P-1001", "Testpatient", "19610615", testnet.Born, "Hemoglobin", "DICM", r.token} {
		if strings.Contains(kept, secret) {
			t.Errorf("its folder or its log has %q", secret)
		}
	}
}

func TestAnOutageReordersNothing(t *testing.T) {
	r := newRig(t)
	r.hl7(result("first", "1", "F"), "MSA|AA|")
	r.settled()
	r.down.Store(true)
	r.hl7(result("A", "1", "F"), "MSA|AA|")
	r.bridge.outage.until.Store(math.MaxInt64)
	r.hl7(result("A", "2", "C"), "MSA|AA|") // the only one that is unchecked
	r.bridge.outage.until.Store(0)
	r.hl7(result("A", "2", "W"), "MSA|AA|")
	r.down.Store(false)
	if all := r.settled(); len(all) != 3 || !all[1].Retracted || !all[2].Retracted {
		t.Fatalf("%+v", all)
	}
}

func TestAnEmptyStockHoldsUpNoCancellation(t *testing.T) {
	r := newRig(t)
	r.hl7(result("corrected", "1", "F"), "MSA|AA|")
	corrected := r.settled()[0].ID
	r.hl7(result("A", "1", "F"), "MSA|AA|")
	first := r.settled()[1].ID
	must.Do(r.Desk.Deliver(t.Context(), number, testnet.Files(510), client.DeliverOptions{Pool: r.Pool}, func(_ int, s client.Stored) { must.Do(s.Err) }))
	r.hl7(result("B", "1", "F"), "MSA|AA|")
	r.hl7(result("A", "1", "W"), "MSA|AA|")
	r.Eventually("the cancellation", func() bool { return len(r.entries()) == 1 })
	if r.has(r.entries()[0].Reason, "stock of addresses is empty"); !r.Record(first).Retracted {
		t.Fatal("it is not retracted")
	}
	r.hl7(result("corrected", "2", "C"), "MSA|AA|")
	r.hl7(result("corrected", "2", "W"), "MSA|AA|")
	r.Eventually("the cancellation behind a correction", func() bool { return r.Record(corrected).Retracted })
	must.Get(r.Patient.Renew(t.Context()))
	all := r.settled()
	if standing := slices.DeleteFunc(slices.Clone(all), func(record client.Record) bool { return record.Retracted }); len(all) != 514 || len(standing) != 511 {
		t.Fatal(len(all), len(standing))
	}
}

func TestMLLPOverTLSNeedsACallersCertificate(t *testing.T) {
	r, pattern := newRig(t), httptest.NewTLSServer(nil)
	defer pattern.Close()
	listener := tls.NewListener(must.Get(net.Listen("tcp", "127.0.0.1:0")), &tls.Config{Certificates: pattern.TLS.Certificates, ClientAuth: tls.RequestClientCert})
	go func() { _ = r.bridge.ServeMLLP(t.Context(), listener) }()
	send := func(certificates ...tls.Certificate) string {
		config := pattern.Client().Transport.(*http.Transport).TLSClientConfig.Clone()
		config.Certificates = certificates
		return exchange(must.Get(tls.Dial("tcp", listener.Addr().String(), config)), result("A", "1", "F"))
	}
	r.has(send(), "MSA|AR|")
	r.has(send(pattern.TLS.Certificates...), "MSA|AR|")
	must.Get(Callers(r.config.Data).Add("lab", Caller{Send: true}, pattern.Certificate()))
	r.has(send(pattern.TLS.Certificates...), "MSA|AA|")
	if _, err := Callers(r.config.Data).Add("second", Caller{Send: true}, pattern.Certificate()); ledger.CodeOf(err) != ledger.ErrExists {
		t.Fatal(err)
	}
}

// testdata/queue was written by the first release with a bridge, under the seed {2}, and must never change.
func TestAStoredQueueOpensWhole(t *testing.T) {
	data := t.TempDir()
	must.Do(os.CopyFS(data, os.DirFS("testdata")))
	q := must.Get(queue.Open(data, crypto.Seed{2}))
	entries := must.Get(List(q))
	if len(entries) != 2 || entries[0].Patient != number || entries[0].State != "waiting" || entries[1].Reason != errBirthDate.cause {
		t.Fatalf("%+v", entries)
	}
	opened := must.Get(q.Item(entries[0].ID))
	body := must.Get(q.Read(opened.ID, opened.Parts[0].Span))
	defer body.Close()
	item := must.Get(new(Bridge).readHL7(must.Get(io.ReadAll(body))))
	stored := opened.Parts[0]
	stored.Written = 1306850751 // MSH-7, which that release did not keep
	if stored != item.Parts[0] || nameOf(opened.Parts[0]) != "record-9d586859ffaee8ec-71513697f91393b0.hl7" || !opened.Since.Equal(time.Unix(1e9, 0)) || must.Get(Callers(data).admit("Bearer FIXTURE", nil, toSend)) != "lab" {
		t.Fatalf("%+v", opened)
	}
	if _, err := List(must.Get(queue.Open(data, crypto.Seed{3}))); ledger.CodeOf(err) != ledger.ErrIntegrity {
		t.Fatal(err)
	}
}

func FuzzHL7(f *testing.F) {
	f.Add([]byte(result("A", "1", "C")))
	f.Add([]byte(document("T10", "D2", "D1")))
	f.Fuzz(func(t *testing.T, message []byte) {
		_, err := new(Bridge).readHL7(message)
		if ack := acknowledgement(message, err); ack != nil && !bytes.HasPrefix(ack, []byte("MSH")) {
			t.Fatalf("%q", ack)
		}
	})
}
