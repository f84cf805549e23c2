package bridge

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

const number = "P-1001" // as in package records

type lockedLog struct {
	sync.Mutex
	bytes.Buffer
}

func (l *lockedLog) Write(b []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.Buffer.Write(b)
}

// A rig is the lab's bridge, with one patient.
type rig struct {
	*testnet.Contact
	config      Config
	bridge      *Bridge
	server      *httptest.Server
	mllp, token string
	stop        func()
	down        atomic.Bool
	log         lockedLog
}

type flaky struct {
	client.Ledger
	down *atomic.Bool
}

func (f flaky) Evaluate(ctx context.Context, call client.Call) ([]byte, error) {
	if f.down.Load() {
		return nil, ledger.ErrUnavailable
	}
	return f.Ledger.Evaluate(ctx, call)
}

func (f flaky) Endorse(ctx context.Context, call client.Call) (ledger.Checkpoint, error) {
	if f.down.Load() {
		return ledger.Checkpoint{}, ledger.ErrUnavailable
	}
	return f.Ledger.Endorse(ctx, call)
}

func newRig(t *testing.T) *rig {
	r := &rig{Contact: testnet.InProcess(t).Strangers()}
	must.Do(ledgertest.Connect(t.Context(), r.Desk, r.Patient, number))
	backend := r.Config(testnet.Lab)
	backend.Ledger = flaky{backend.Ledger, &r.down}
	r.config = Config{Client: client.New(backend), Seed: r.DeskSeed, Data: t.TempDir(), Pool: r.Pool, CacheBytes: 1e8, Log: slog.New(slog.NewTextHandler(&r.log, nil))}
	r.token = must.Get(Callers(r.config.Data).Add("ehr", Caller{Send: true, Read: true}, nil))
	r.start()
	t.Cleanup(func() { r.stop() })
	return r
}

func (r *rig) start() {
	r.config.Metrics = metrics.NewBridge(func(context.Context) error { return nil })
	b, listener := must.Get(New(r.config)), must.Get(net.Listen("tcp", "127.0.0.1:0"))
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { b.Run(ctx, 0) })
	running.Go(func() { must.Do(b.ServeMLLP(ctx, listener)) })
	r.bridge, r.server, r.mllp = b, httptest.NewServer(b), listener.Addr().String()
	r.stop = func() { r.server.Close(); cancel(); running.Wait() }
}

func (r *rig) restart(change func(*Config)) {
	r.stop()
	change(&r.config)
	r.start()
}

func exchange(connection net.Conn, message string) string {
	defer connection.Close()
	must.Do(connection.SetDeadline(time.Now().Add(time.Minute)))
	go func() { _, _ = io.WriteString(connection, "\v"+message+"\x1c\r") }()
	ack, _ := bufio.NewReader(connection).ReadString('\x1c')
	return ack
}

func (r *rig) hl7(message, want string) {
	r.Helper()
	if ack := exchange(must.Get(net.Dial("tcp", r.mllp)), message); !strings.Contains(ack, want) {
		r.Fatalf("no %q in %q", want, ack)
	}
}

func (r *rig) call(status int, route, body string, headers ...string) string {
	r.Helper()
	method, path, _ := strings.Cut(route, " ")
	request := must.Get(http.NewRequest(method, r.server.URL+path, strings.NewReader(body)))
	headers = append([]string{"Authorization", "Bearer " + r.token, "Content-Type", fhirType}, headers...)
	for at := 0; at < len(headers); at += 2 {
		request.Header.Set(headers[at], headers[at+1])
	}
	response, err := http.DefaultClient.Do(request)
	must.Do(err)
	defer response.Body.Close()
	said := string(must.Get(io.ReadAll(response.Body)))
	if response.StatusCode != status {
		r.Fatalf("%s gives %d, want %d: %.400s", route, response.StatusCode, status, said)
	}
	return said
}

func (r *rig) stow(status int, files ...[]byte) string {
	r.Helper()
	var body strings.Builder
	for _, file := range files {
		body.WriteString("\r\n--b\r\nContent-Type: application/dicom\r\n\r\n" + string(file))
	}
	return r.call(status, "POST /dicomweb/studies", body.String()+"\r\n--b--", "Content-Type", "multipart/related; type=application/dicom; boundary=b")
}

func (r *rig) entries() []Entry { return must.Get(List(r.bridge.queue)) }

// settled returns the patient's records once nothing waits.
func (r *rig) settled() []client.Record {
	r.Helper()
	r.Eventually("an empty queue", func() bool {
		return !slices.ContainsFunc(r.entries(), func(e Entry) bool { return e.State == "waiting" })
	})
	return r.Records()
}

// shareAll grants all that the patient can to the lab itself.
func (r *rig) shareAll() (ids []ledger.ID) {
	for _, record := range r.settled() {
		if !record.Retracted {
			ids = append(ids, record.ID)
		}
	}
	r.Grant(r.Patient, r.Lab, ids...)
	return ids
}

func (r *rig) has(said string, wanted ...string) {
	r.Helper()
	for _, want := range wanted {
		if !strings.Contains(said, want) {
			r.Fatalf("no %q in %.600s", want, said)
		}
	}
}
