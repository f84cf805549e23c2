package bench

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// inTurn runs each job so many times, one after another, and returns their median times.
func inTurn(rounds int, jobs ...func(round int)) (medians []float64) {
	times := make([][]float64, len(jobs))
	for round := range rounds {
		for i, job := range jobs {
			time.Sleep(time.Second) // for the last steward's answer, which nobody waits for
			times[i] = append(times[i], seconds(func() { job(round) }))
		}
	}
	for _, all := range times {
		medians = append(medians, median(all))
	}
	return medians
}

// BenchmarkClaim sets the command's get under both kinds of grant beside an empty transaction, and 200 claims beside one.
func BenchmarkClaim(b *testing.B) {
	const rounds = 11
	n := testnet.New(b, "--stewards")
	owner, key, peer := n.Owner(), newKey(n), n.Config(testnet.Insurer).Ledger
	insurer := n.Client(testnet.Insurer).Provider(must.Get(keyfile.Read(key, nil)))
	must.Do(insurer.ReplaceKey(b.Context()))
	pool, record := client.DefaultPool, must.Get(client.FileAt(filepath.Join(testnet.Root(), "network/demo-record.json")))
	var ids []ledger.ID
	for range 2 * rounds {
		ids = append(ids, must.Get(owner.Put(b.Context(), record, client.PutOptions{Pool: pool, Again: true})))
	}
	many := n.PutMany(owner, pool, 201)
	n.Grant(owner, insurer, ids[:rounds]...)
	n.Stand(owner, insurer.Name(), time.Hour, append(ids[rounds:], many...)...)

	n.AwaitPrepared()

	get := func(ids []ledger.ID) func(int) {
		return func(round int) { n.Run(n.Command(testnet.Insurer, key, "get", ids[round].String())) }
	}
	claim := func(ids []ledger.ID) func(int) {
		return func(int) {
			for _, opened := range insurer.OpenAll(b.Context(), ids) {
				must.Do(opened.Err)
			}
		}
	}
	times := inTurn(rounds, func(int) { must.Get(peer.Submit(b.Context(), testnet.Call("GetKeepers", nil))) }, get(ids), get(ids[rounds:]), claim(many[:1]), claim(many[1:]))
	for i, name := range []string{"transaction-s", "direct-get-s", "standing-get-s", "claim-1-s", "claim-200-s"} {
		b.ReportMetric(times[i], name)
	}
	b.ReportMetric((times[2]-times[1])/times[0], "more×transaction")
	b.ReportMetric(times[4]/times[3], "200×one")
}

// BenchmarkRotationWithGrants rotates two pools of 10,000 records in turn. In one, each record has a dated standing grant.
func BenchmarkRotationWithGrants(b *testing.B) {
	n := testnet.Real(b)
	n.Stewards()
	insurer, _ := n.Provider(testnet.Insurer)
	bare, granted := n.Pool(4096, ledger.Schedule{Stall: ledger.Duration(time.Minute)}), n.Pool(4096, ledger.Schedule{Stall: ledger.Duration(time.Minute)})
	for range 10 {
		owner := n.Owner()
		n.PutMany(n.Owner(), bare, 1000)
		n.Stand(owner, insurer.Name(), 24*time.Hour, n.PutMany(owner, granted, 1000)...)
	}
	times := inTurn(7, func(int) { n.Rotate(bare) }, func(int) { n.Rotate(granted) })
	b.ReportMetric(times[1], "rotation-s")
	b.ReportMetric(times[1]/times[0], "×no-grants")
}
