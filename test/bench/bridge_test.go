package bench

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/internal/parallel"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

type bridge struct {
	*testnet.Bridge
	data, token string
}

func (d desk) bridge(flags ...string) bridge {
	b := bridge{data: d.n.TempDir()}
	b.token = d.n.Run(d.command("bridge", "token", "bench", "--data", b.data))
	b.Bridge = d.n.StartBridge(d.command(slices.Concat(testnet.BridgeArgs, flags, []string{"--data", b.data})...))
	return b
}

// awaitDelivery reads one name at a time, since listing a long queue would take processor time from the bridge.
func (b bridge) awaitDelivery() {
	for ; ; time.Sleep(50 * time.Millisecond) {
		queue := must.Get(os.Open(filepath.Join(b.data, "queue")))
		_, err := queue.Readdirnames(1)
		if must.Do(queue.Close()); errors.Is(err, io.EOF) {
			return
		}
	}
}

func (b bridge) get(path string) (size int64) {
	if status := b.Call(b.token, path, nil, counter{&size}); status != 200 {
		panic(status)
	}
	return size
}

type counter struct{ size *int64 }

func (c counter) Write(b []byte) (int, error) { *c.size += int64(len(b)); return len(b), nil }

func BenchmarkBridgeResults(b *testing.B) {
	const results, patients, connections = 10_000, 200, 4
	n, folder := testnet.Real(b), b.TempDir()
	p := newPatient(n, 0)
	d := newDesk(n, testnet.Lab, 1, p)
	offers := make([]client.Offer, patients)
	for at := range offers {
		offers[at] = client.Offer{Number: fmt.Sprint("P-", at), Name: "Ada", Born: testnet.Born}
	}
	links, c := must.Get(d.Offer(b.Context(), "", offers...)), n.Client(testnet.Hospital)
	must.Do(parallel.Limit(8, patients, func(at int) error {
		return testnet.Second(c.Owner(crypto.NewSeed()).Accept(b.Context(), links[at], testnet.Born))
	}))
	message := func(at int) string {
		return strings.Replace(string(records.Lab(fmt.Sprint(at), "13.1")), "P-1001", fmt.Sprint("P-", at%patients), 1)
	}
	for at := range results {
		must.Do(os.WriteFile(filepath.Join(folder, fmt.Sprint(at, ".hl7")), []byte(message(at)), 0o600))
	}
	_, put, _ := measure(p.command("put", folder))
	running := d.bridge()
	taken := seconds(func() {
		must.Do(parallel.Limit(connections, connections, func(first int) error {
			connection := running.Dial()
			for at := first; at < results; at += connections {
				if ack := connection.Send(message(at)); !strings.Contains(ack, "MSA|AA|") {
					return fmt.Errorf("%q", ack)
				}
			}
			return connection.Close()
		}))
	})
	all := taken + seconds(running.awaitDelivery)
	b.ReportMetric(results/taken, "acknowledged/s")
	b.ReportMetric(results/all, "delivered/s")
	b.ReportMetric(put/all, "rate/bulk-put")
}

func BenchmarkBridgeStudy(b *testing.B) {
	const rounds, slices, side, quiet = 5, 2000, 500, time.Second // 1 GB
	n, folder := testnet.Real(b), b.TempDir()
	path := func(at int) string { return filepath.Join(folder, fmt.Sprint(at, ".dcm")) }
	for at := range slices {
		must.Do(os.WriteFile(path(at), records.Image("1.9", at%4, at, side), 0o600))
	}
	// The sender shares the bridge's cores, so its request is ready beforehand.
	request := must.Get(os.Create(filepath.Join(b.TempDir(), "request")))
	must.Get(io.Copy(request, testnet.Study(slices, func(at int) []byte { return must.Get(os.ReadFile(path(at))) })))
	must.Do(request.Close())
	var ins, outs, ratios []float64
	var megabytes float64
	for range rounds {
		p := newPatient(n, 0)
		d := newDesk(n, testnet.Lab, 1, p)
		must.Do(ledgertest.Connect(b.Context(), d.Desk, p.owner, "P-1001"))
		syscall.Sync()
		_, put, _ := measure(p.command("put", "--bundle", folder))
		running := d.bridge("--quiet-time", quiet.String())
		in := seconds(func() {
			if status := running.Call(running.token, "/dicomweb/studies", must.Get(os.Open(request.Name())), io.Discard); status != 200 {
				b.Fatal(status)
			}
			running.awaitDelivery()
		}) - quiet.Seconds()
		must.Get(p.owner.Grant(b.Context(), d.Name(), []ledger.ID{must.Get(d.Deliveries(b.Context(), "P-1001"))[0].ID}, client.GrantOptions{}))
		out := seconds(func() {
			if size := running.get("/dicomweb/studies/1.9"); size < 2*slices*side*side {
				b.Fatal(size)
			}
		})
		ins, outs, ratios, megabytes = append(ins, in), append(outs, out), append(ratios, in/put), max(megabytes, peakOf(running.Cmd))
		must.Do(running.Stop(syscall.SIGTERM))
	}
	b.Logf("in/put-bundle in each round: %.2f", ratios)
	b.ReportMetric(median(ins), "s/in")
	b.ReportMetric(median(ratios), "in/put-bundle")
	b.ReportMetric(median(outs), "s/out")
	b.ReportMetric(megabytes, "MB")
}

// BenchmarkBridgeSearch finds one patient's ten records, beside another's many.
func BenchmarkBridgeSearch(b *testing.B) {
	n := testnet.Real(b)
	sought, other := newPatient(n, 10), newPatient(n, 0)
	var bridges []bridge
	for at, granted := range []int{1000, 100_000} {
		d := newDesk(n, []string{testnet.Lab, testnet.Insurer}[at], 1, sought)
		must.Do(ledgertest.Connect(b.Context(), d.Desk, other.owner, "other"))
		other.grow(granted - len(sought.ids))
		for _, p := range []*patient{sought, other} {
			must.Get(p.owner.Grant(b.Context(), d.Name(), p.ids, client.GrantOptions{}))
		}
		bridges = append(bridges, d.bridge())
	}
	var times [2][]float64
	for range 22 {
		for at, running := range bridges {
			times[at] = append(times[at], seconds(func() { running.get("/fhir/DocumentReference?patient=last") }))
		}
	}
	b.ReportMetric(median(times[0][1:]), "s/among-1000")
	b.ReportMetric(median(times[1][1:])/median(times[0][1:]), "among-100000/among-1000")
	b.ReportMetric(times[1][0], "s/first-among-100000")
}
