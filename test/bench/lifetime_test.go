package bench

import (
	"crypto/rand"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A patient has a key file and so many records, named labs/0.txt and on.
type patient struct {
	*testnet.Net
	key   string
	owner *client.Owner
	ids   []ledger.ID
}

func newPatient(n *testnet.Net, records int) *patient {
	p := &patient{Net: n, key: newKey(n)}
	p.owner = n.Client(testnet.Hospital).Owner(must.Get(keyfile.Read(p.key, nil)))
	p.grow(records)
	return p
}

func (p *patient) grow(records int) {
	var files []client.File
	for i := len(p.ids); i < records; i++ {
		files = append(files, client.FileOf(fmt.Sprint("labs/", i, ".txt"), []byte(rand.Text())))
	}
	for _, stored := range p.owner.PutAll(p.Context(), files, client.PutOptions{Pool: paper, Again: true}) {
		p.ids = append(p.ids, must.Get(stored.ID, stored.Err))
	}
}

func (p *patient) command(args ...string) *exec.Cmd {
	return p.Command(testnet.Hospital, p.key, args...)
}

// timeInTurn returns each command's median time and its most memory.
func timeInTurn(rounds int, commands ...func() *exec.Cmd) (times, megabytes []float64) {
	all := make([][]float64, len(commands))
	megabytes = make([]float64, len(commands))
	for range rounds {
		for at, command := range commands {
			_, elapsed, peak := measure(command())
			all[at], megabytes[at] = append(all[at], elapsed), max(megabytes[at], peak)
		}
	}
	return lists.Map(all, median), megabytes
}

var listings = [][]string{{"ls"}, {"requests"}, {"agent", "--once"}}

// BenchmarkLifetime sets an owner of 10,000 records beside the last release.
func BenchmarkLifetime(b *testing.B) {
	n := testnet.Real(b)
	many, released := newPatient(n, 10_000), n.Released(testnet.LastRelease)
	for _, args := range listings {
		cold := func() *exec.Cmd {
			command := many.command(args...)
			command.Env = append(command.Env, "XDG_CACHE_HOME="+b.TempDir())
			return command
		}
		n.Run(many.command(args...))
		times, _ := timeInTurn(3, func() *exec.Cmd { return with(released, many.command(args...)) }, cold, func() *exec.Cmd { return many.command(args...) })
		b.ReportMetric(times[2], args[0]+"-s")
		b.ReportMetric(times[0]/times[1], args[0]+"-cold-rate×released")
		b.ReportMetric(times[0]/times[2], args[0]+"-rate×released")
	}
}

// BenchmarkOneOfALifetime sets work on one of 10,000 records, which are all granted, beside the same for an owner of one.
func BenchmarkOneOfALifetime(b *testing.B) {
	n := testnet.Real(b)
	one, many := newPatient(n, 1), newPatient(n, 10_000)
	compare := func(what string, ofOne, ofMany func() *exec.Cmd) {
		times, _ := timeInTurn(11, ofOne, ofMany)
		b.ReportMetric(times[1], what+"-s")
		b.ReportMetric(times[1]/times[0], what+"×one")
	}
	both := func(what string, args ...string) {
		compare(what, func() *exec.Cmd { return one.command(args...) }, func() *exec.Cmd { return many.command(args...) })
	}
	providers := map[*patient]func(...string) *exec.Cmd{}
	for p, profile := range map[*patient]string{one: testnet.Lab, many: testnet.Insurer} {
		key := newKey(n)
		providers[p] = func(args ...string) *exec.Cmd { return n.Command(profile, key, args...) }
		must.Get(p.owner.Grant(b.Context(), n.Run(providers[p]("register", "--replace")), p.ids, client.GrantOptions{}))
		n.Run(providers[p]("ls"))
		n.Run(p.command("ls"))
	}
	both("get", "get", "labs/0.txt", "-o", "-")
	compare("provider-get", func() *exec.Cmd { return providers[one]("get", "0.txt", "-o", "-") }, func() *exec.Cmd { return providers[many]("get", "0.txt", "-o", "-") })
	both("grant", "grant", "labs/0.txt", "--to", n.Client(testnet.Lab).Identity().Name())
	put := func(p *patient) func() *exec.Cmd {
		return func() *exec.Cmd {
			command := p.command("put", "-", "--name", rand.Text())
			command.Stdin = strings.NewReader("new")
			return command
		}
	}
	compare("put", put(one), put(many))
	_, granted, _ := measure(many.command("ls"))
	b.ReportMetric(granted, "ls-all-granted-s")
}

// BenchmarkTenLifetimes grows one owner from 10,000 records to 100,000.
func BenchmarkTenLifetimes(b *testing.B) {
	p := newPatient(testnet.Real(b), 10_000)
	warm := lists.Map(listings, func(args []string) func() *exec.Cmd { return func() *exec.Cmd { return p.command(args...) } })
	p.Run(p.command("ls"))
	fewer, _ := timeInTurn(5, warm...)
	p.grow(100_000)
	_, _, catchingUp := measure(p.command("ls"))
	b.ReportMetric(catchingUp, "first-ls-MB")
	more, megabytes := timeInTurn(3, warm...)
	for at, args := range listings {
		b.ReportMetric(more[at], args[0]+"-s")
		b.ReportMetric(more[at]/fewer[at], args[0]+"×10000")
		b.ReportMetric(megabytes[at], args[0]+"-MB")
	}
}

// BenchmarkTakingBack counts Fabric's blocks while a folder of 100 standing grants is revoked, and erased.
func BenchmarkTakingBack(b *testing.B) {
	n := testnet.Real(b)
	p := newPatient(n, 100)
	insurer, _ := n.Provider(testnet.Insurer)
	n.Stewards()
	n.Run(p.command("grant", "labs", "--to", insurer.Name(), "--standing", "--until", "1h"))
	for _, args := range [][]string{{"revoke", "labs", "--to", insurer.Name()}, {"erase", "labs", "--yes"}} {
		before := n.Height()
		_, elapsed, _ := measure(p.command(args...))
		b.ReportMetric(elapsed, args[0]+"-s")
		b.ReportMetric(float64(n.Height()-before), args[0]+"-blocks")
	}
}
