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
	rekey := func(count int) (ratio, megabytes float64) {
		key, folder := newKey(n), b.TempDir()
		for at := range count {
			must.Do(os.WriteFile(filepath.Join(folder, fmt.Sprint(at, ".hl7")), records.Lab(fmt.Sprint(at), "13.1"), 0o600))
		}
		_, put, _ := measure(n.Command(testnet.Hospital, key, "put", folder))
		_, get, _ := measure(n.Command(testnet.Hospital, key, "get", "--all", "-o", b.TempDir()))
		said, moving, megabytes := measure(n.Command(testnet.Hospital, key, "rekey", "--to", filepath.Join(b.TempDir(), "new.key"), "--yes", "--json"))
		if testnet.Decode[client.Rekeyed]([]byte(said)).Moved != count {
			b.Fatal(said)
		}
		b.ReportMetric(moving, fmt.Sprint("s/of-", count))
		return moving / (put + get), megabytes
	}
	var ratios []float64
	var megabytes float64
	for range 3 {
		ratio, peak := rekey(1000)
		ratios, megabytes = append(ratios, ratio), max(megabytes, peak)
	}
	_, more := rekey(4000)
	b.ReportMetric(median(ratios), "rekey/get+put")
	b.ReportMetric(megabytes, "MB/of-1000")
	b.ReportMetric(more, "MB/of-4000")
}
