package bench

import (
	"bufio"
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

func BenchmarkEndingARule(b *testing.B) {
	n := testnet.Real(b)
	n.Stewards()
	grantee, _ := n.Provider(testnet.Insurer)
	// The command says that access has ended, and then purges the shares.
	end := func(p *patient) (ended, purged float64) {
		rule := must.Get(ledgertest.ShareByRule(b.Context(), p.owner, grantee.Name()))
		command := p.command("rule", "end", rule.ID.String())
		notes := bufio.NewReader(must.Get(command.StderrPipe()))
		ended = seconds(func() {
			if must.Do(command.Start()); !strings.HasPrefix(must.Get(notes.ReadString('\n')), "The rule has ended") {
				b.Fatal("it has not ended")
			}
		})
		purged = ended + seconds(func() { must.Do(command.Wait()) })
		n.Refused(testnet.Second(grantee.Open(b.Context(), p.ids[len(p.ids)-1])), ledger.ErrRevoked)
		return ended, purged
	}
	few := newPatient(n, 10)
	var times []float64
	for range 5 {
		ended, _ := end(few)
		times = append(times, ended)
	}
	ended, purged := end(newPatient(n, 10_000))
	b.ReportMetric(median(times), "s/of-10")
	b.ReportMetric(ended/median(times), "of-10000/of-10")
	b.ReportMetric(purged, "s/purging-10000")
}

func BenchmarkDeliveryUnderRules(b *testing.B) {
	n := testnet.Real(b)
	n.Stewards()
	free, ruled, path := newPatient(n, 0), newPatient(n, 0), filepath.Join(b.TempDir(), "result.hl7")
	d := newDesk(n, testnet.Lab, 1, free)
	must.Do(ledgertest.Connect(b.Context(), d.Desk, ruled.owner, "ruled"))
	clerk, _ := n.Provider(testnet.Insurer)
	for _, grantee := range []string{clerk.Name(), n.Team(clerk), d.Name()} {
		must.Get(ledgertest.ShareByRule(b.Context(), ruled.owner, grantee, "lab"))
	}
	deliver := func(number string) func() *exec.Cmd {
		return func() *exec.Cmd {
			must.Do(os.WriteFile(path, records.Lab(rand.Text(), "13.1"), 0o600))
			return d.command("deposit", "--patient", number, path)
		}
	}
	times, _ := timeInTurn(21, deliver("last"), deliver("ruled"))
	for _, rule := range must.Get(ruled.owner.Rules(b.Context())) {
		if rule.Covers < 21 || rule.Waiting > 0 {
			b.Fatalf("%+v", rule)
		}
	}
	b.ReportMetric(times[0], "s/under-none")
	b.ReportMetric(times[1]/times[0], "under-3/under-none")
}
