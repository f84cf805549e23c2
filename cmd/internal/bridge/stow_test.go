package bridge

import (
	"archive/tar"
	"bytes"
	"io"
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
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

func requireArchive(t *testing.T, source io.Reader, files ...[]byte) {
	t.Helper()
	archive := tar.NewReader(source)
	for at, file := range files {
		if header := must.Get(archive.Next()); !bytes.Equal(must.Get(io.ReadAll(archive)), file) {
			t.Fatalf("file %d, %s, has other bytes", at, header.Name)
		}
	}
	if header, _ := archive.Next(); header != nil {
		t.Fatal("there is also ", header.Name)
	}
}

func TestOneRequestForTwoPatientsAndTwoStudiesIsKeptApart(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	other := r.Owner()
	must.Do(ledgertest.Connect(ctx, r.Desk, other, "P-1002"))
	r.restart(func(c *Config) { c.QuietTime = time.Hour })
	image := func(number, side int) []byte { return records.Image("1.9", 1, number, side) }
	const large = 800 // past what is judged before it is written
	theirs := func(file []byte) []byte { return bytes.Replace(file, []byte(number), []byte("P-1002"), 1) }
	second := records.Image("1.8", 1, 1, 8)
	said := r.stow(202, image(1, 4), image(1, 8), theirs(image(2, 8)), image(3, 8), theirs(image(4, large)), image(5, large), image(6, 8), second, image(7, large)[:1<<20+9], image(8, 8))
	if strings.Count(said, "no whole DICOM file") != 1 {
		t.Fatal(said)
	}
	r.restart(func(c *Config) { c.QuietTime = 0 })
	want := map[string][][]byte{"1.8": {second}, "1.9": {image(1, 8), image(3, 8), image(5, large), image(6, 8), image(8, 8)}}
	mine, others := r.settled(), must.Get(other.Records(ctx))
	if len(mine) != 2 || len(others) != 1 {
		t.Fatalf("%d and %d records", len(mine), len(others))
	}
	for _, record := range mine {
		requireArchive(t, bytes.NewReader(must.Get(must.Get(r.Patient.Open(ctx, record.ID)).Bytes(ctx))), want[record.About.Study]...)
	}
	requireArchive(t, bytes.NewReader(must.Get(must.Get(other.Open(ctx, others[0].ID)).Bytes(ctx))), theirs(image(2, 8)), theirs(image(4, large)))
}

func TestARefusedInstanceDoesNotHideThatTheBodyWasCut(t *testing.T) {
	r := newRig(t)
	files := [][]byte{[]byte("no image"), records.Image("1.9", 1, 1, 80)}
	body := must.Get(io.ReadAll(testnet.Study(2, func(at int) []byte { return files[at] })))
	var said strings.Builder
	(&testnet.Bridge{URL: r.server.URL}).Call(r.token, "/dicomweb/studies", bytes.NewReader(body[:len(body)-1000]), &said)
	if !strings.Contains(said.String(), "send it again") {
		t.Fatal(said.String())
	}
}

func TestASlowRequestIsOneBundle(t *testing.T) {
	r := newRig(t)
	body := testnet.Study(4, func(at int) []byte {
		if at == 3 {
			r.Eventually("the first item", func() bool { return len(r.entries())+len(r.Records()) > 0 })
			time.Sleep(300 * time.Millisecond) // the courier looks several times
		}
		return records.Image("1.9", 1, at, 800) // so large that each has an item of its own
	})
	if status := (&testnet.Bridge{URL: r.server.URL}).Call(r.token, "/dicomweb/studies", body, io.Discard); status != 200 || len(r.settled()) != 1 {
		t.Fatal(status, len(r.Records()))
	}
}

func TestAStudyThatLostInstancesIsRefusedAndCanBeDropped(t *testing.T) {
	r := newRig(t)
	r.restart(func(c *Config) { c.QuietTime = time.Hour })
	r.stow(200, records.Slice(1))
	r.stow(200, records.Slice(2))
	r.stop()
	q := r.bridge.queue
	members := must.Get(lists.TryMap(must.Get(q.IDs()), q.Item))
	list := must.Get(q.Add(func(io.Writer) (queue.Item, queue.Status, error) { return listOf(members), queue.Status{}, nil }))
	q.Remove(members[0].ID)
	q.Close()
	r.start()
	r.hl7(result("A", "1", "F"), "MSA|AA|")
	if all := r.settled(); len(all) != 1 || len(r.entries()) != 1 {
		t.Fatal(len(all), r.entries())
	}
	r.has(r.entries()[0].Reason, "sent again")
	must.Do(Drop(must.Get(queue.Open(r.config.Data, r.config.Seed)), list.ID))
	r.Eventually("the end of its journals", func() bool {
		return len(must.Get(filepath.Glob(filepath.Join(r.config.Data, "queue", "*.journal")))) == 0
	})
}

func TestAStudyThatIsRetriedIsOneBundle(t *testing.T) {
	r := newRig(t)
	for at := range 3 {
		r.stow(409, bytes.Replace(records.Slice(at), []byte(number), []byte("P-1002"), 1))
	}
	late := r.Owner()
	must.Do(ledgertest.Connect(t.Context(), r.Desk, late, "P-1002"))
	r.has(r.entries()[0].Reference, "1.2.3")
	must.Do(Retry(r.bridge.queue, r.refusedIDs()...))
	if r.settled(); len(must.Get(late.Records(t.Context()))) != 1 {
		t.Fatal(must.Get(late.Records(t.Context())))
	}
}

func TestARetriedInstanceWithNoBirthDateGoesWhereItsStudyMay(t *testing.T) {
	late := func(file []byte) []byte { return bytes.Replace(file, []byte(number), []byte("P-1002"), 1) }
	for born, want := range map[string]int{testnet.Born: 1, "1999-01-01": 0} {
		r := newRig(t)
		r.stow(409, late(records.Slice(1)), late(bytes.Replace(records.Slice(2), []byte("19610615"), []byte("        "), 1)))
		patient := r.Owner()
		must.Get(patient.Accept(t.Context(), must.Get(r.Offer(client.Offer{Number: "P-1002", Born: born})), born))
		must.Do(Retry(r.bridge.queue, r.refusedIDs()...))
		r.settled()
		if got := len(must.Get(patient.Records(t.Context()))); got != want {
			t.Errorf("one who was born on %s has %d records", born, got)
		}
	}
}

func TestAnInstanceWithNoBirthDateStaysWithItsStudy(t *testing.T) {
	r := newRig(t)
	undated := bytes.Replace(records.Slice(2), []byte("19610615"), []byte("        "), 1)
	if r.stow(200, records.Slice(1), undated, records.Slice(3)); bytes.Equal(undated, records.Slice(2)) || len(r.settled()) != 1 {
		t.Fatal(r.Records())
	}
}

func TestABundleKeepsTheBirthDateOfAnyInstance(t *testing.T) {
	r := newRig(t)
	r.restart(func(c *Config) { c.QuietTime = time.Hour })
	r.stow(200, bytes.Replace(records.Slice(1), []byte("19610615"), []byte("        "), 1), records.Slice(2))
	another := r.Owner()
	must.Get(another.Accept(t.Context(), must.Get(r.Offer(client.Offer{Number: number, Born: "1999-01-01", Replace: true})), "1999-01-01"))
	r.restart(func(c *Config) { c.QuietTime = 0 })
	must.Do(Retry(r.bridge.queue, r.refusedIDs()...))
	if r.settled(); len(must.Get(another.Records(t.Context()))) > 0 {
		t.Fatal("it went to another person")
	}
	r.has(r.entries()[0].Reason, "birth date")
}

func TestARetractedStudyComesBackOnlyByARetry(t *testing.T) {
	r := newRig(t)
	r.stow(200, records.Slice(1), records.Slice(2))
	must.Do(r.Desk.Retract(t.Context(), number, r.settled()[0].ID))
	r.stow(200, records.Slice(1), records.Slice(2))
	if len(r.settled()) != 1 || len(r.entries()) != 1 {
		t.Fatal(r.Records(), r.entries())
	}
	r.has(r.entries()[0].Reason, "retracted")
	must.Do(Retry(r.bridge.queue, r.refusedIDs()...))
	r.stow(200, records.Slice(1), records.Slice(2)) // which is a repeat again
	if got := r.fatesOf(r.Patient, nil); got != "-1 x" || len(r.entries()) > 0 {
		t.Fatal(got, r.entries())
	}
}

func TestAFileThatCouldNotBeServedIsNotTaken(t *testing.T) {
	r := newRig(t)
	withoutSyntax := bytes.Replace(records.Slice(1), []byte("\x02\x00\x10\x00UI"), []byte("\x02\x00\x12\x00UI"), 1)
	r.has(r.stow(409, withoutSyntax), "transfer syntax")
}

func TestAPageOfASearchSaysThatMoreRemain(t *testing.T) {
	r := newRig(t)
	r.stow(200, records.Image("1.8", 1, 1, 8), records.Image("1.9", 1, 1, 8), records.Image("1.9", 1, 2, 8))
	r.connectAll("P-1002")
	r.shareAll()
	for query, want := range map[string]bool{"?limit=1": true, "?limit=2": true, "?limit=3": false, "?limit=1&offset=2": false, "/1.9/instances?limit=1": true, "/1.9/instances": false} {
		request, answer := httptest.NewRequest(http.MethodGet, "/dicomweb/studies"+query, nil), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+r.token)
		if r.bridge.ServeHTTP(answer, request); answer.Code != 200 || strings.HasPrefix(answer.Header().Get("Warning"), "299 ") != want {
			t.Errorf("%s: %d, %v", query, answer.Code, answer.Header())
		}
	}
}

func TestABundleHasAtMostSoManyInstances(t *testing.T) {
	items := slices.Repeat([]queue.Item{{Parts: make([]queue.Part, maxInstances/2)}}, 5)
	if bundles := inBundles(items); len(bundles) != 3 || len(bundles[1]) != 2 {
		t.Fatal(len(bundles))
	}
}

// testdata/study has an item in each of the two forms for instances, under the seed {2}, and must never change.
func TestAStoredStudyOpensWhole(t *testing.T) {
	data := t.TempDir()
	must.Do(os.CopyFS(data, os.DirFS("testdata/study")))
	c := courier{Bridge: &Bridge{queue: must.Get(queue.Open(data, crypto.Seed{2}))}}
	archive := must.Get(c.archiveOf(must.Get(c.queue.IDs())))
	defer archive.Close()
	requireArchive(t, archive, records.Image("1.9", 1, 1, 8), records.Image("1.9", 1, 2, 8), records.Image("1.9", 1, 3, 8))
}
