package bench

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

func BenchmarkTicketsFirstRead(b *testing.B) {
	const rounds = 11
	n := testnet.Real(b)
	n.Stewards()
	owner, key, record := n.Owner(), newKey(n), must.Get(client.FileAt(filepath.Join(testnet.Root(), "network/demo-record.json")))
	name := n.Run(n.Command(testnet.Insurer, key, "register", "--replace"))
	var ids []ledger.ID
	var tickets []string
	for range rounds {
		id := must.Get(owner.Put(b.Context(), record, client.PutOptions{Again: true}))
		ids, tickets = append(ids, id), append(tickets, n.Ticket(owner, client.TicketTerms{Kind: client.LinkTicket}, id).Secret)
	}
	n.Stand(owner, name, time.Hour, ids...)
	times := inTurn(rounds,
		func(round int) {
			n.Run(n.Command(testnet.Insurer, key, "get", ids[round].String(), "-o", filepath.Join(b.TempDir(), "record")))
		},
		func(round int) {
			n.Run(n.Command(testnet.Insurer, "", "ticket", "open", tickets[round], "-o", b.TempDir()))
		})
	b.ReportMetric(times[0], "s/provider")
	b.ReportMetric(times[1]/times[0], "ticket/provider")
}

func BenchmarkRekey(b *testing.B) {
	n := testnet.Real(b)
	rekey := func(count, padding int) (ratio, moving, megabytes float64) {
		key, folder := newKey(n), b.TempDir()
		for at := range count {
			content := append(records.Lab(fmt.Sprint(at), "13.1"), make([]byte, padding)...)
			must.Do(os.WriteFile(filepath.Join(folder, fmt.Sprint(at, ".hl7")), content, 0o600))
		}
		_, put, _ := measure(n.Command(testnet.Hospital, key, "put", folder))
		_, get, _ := measure(n.Command(testnet.Hospital, key, "get", "--all", "-o", b.TempDir()))
		said, moving, megabytes := measure(n.Command(testnet.Hospital, key, "rekey", "--to", filepath.Join(b.TempDir(), "new.key"), "--yes", "--json"))
		if testnet.Decode[client.Rekeyed]([]byte(said)).Moved != count {
			b.Fatal(said)
		}
		b.Logf("%d records with %d more bytes: %.1f s, %.2f× get and put, %.0f MB", count, padding, moving, moving/(put+get), megabytes)
		return moving / (put + get), moving, megabytes
	}
	var ratios, times, peaks []float64
	for range 5 {
		ratio, moving, peak := rekey(1000, 0)
		ratios, times, peaks = append(ratios, ratio), append(times, moving), append(peaks, peak)
	}
	_, _, larger := rekey(1000, 1<<20)
	_, _, more := rekey(10_000, 0)
	b.ReportMetric(median(times), "s")
	b.ReportMetric(median(ratios), "rekey/get+put")
	b.ReportMetric(median(peaks), "MB")
	b.ReportMetric(larger, "MB/of-1GB")
	b.ReportMetric(more/median(peaks), "memory-of-10000/of-1000")
}
