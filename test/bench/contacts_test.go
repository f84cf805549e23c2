package bench

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/keyfile"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/records"
	"github.com/maskledger/maskledger/test/testnet"
)

type desk struct {
	*client.Desk
	n            *testnet.Net
	profile, key string
}

// newDesk has so many numbers, from 0 on. Only the last is connected, to this patient: the others are open offers.
func newDesk(n *testnet.Net, profile string, numbers int, last *patient) desk {
	d := desk{n: n, profile: profile, key: newKey(n)}
	provider := n.Client(profile).Provider(must.Get(keyfile.Read(d.key, nil)))
	must.Do(provider.ReplaceKey(n.Context()))
	d.Desk = must.Get(provider.Desk(n.Context(), ""))
	offers := make([]client.Offer, numbers-1)
	for at := range offers {
		offers[at] = client.Offer{Number: fmt.Sprint(at), Name: "Ada", Born: testnet.Born}
	}
	must.Get(d.Offer(n.Context(), "", offers...))
	must.Do(ledgertest.Connect(n.Context(), d.Desk, last.owner, "last"))
	return d
}

func (d desk) command(args ...string) *exec.Cmd { return d.n.Command(d.profile, d.key, args...) }

func BenchmarkDelivery(b *testing.B) {
	n := testnet.Real(b)
	p, path := newPatient(n, 0), filepath.Join(b.TempDir(), "result.hl7")
	d := newDesk(n, testnet.Lab, 1, p)
	deposit := func(to ...string) *exec.Cmd {
		must.Do(os.WriteFile(path, records.Lab(rand.Text(), "13.1"), 0o600))
		return d.command(append(append([]string{"deposit"}, to...), path)...)
	}
	times, _ := timeInTurn(21,
		func() *exec.Cmd { return deposit(must.Get(p.owner.Address(b.Context())).Encode()) },
		func() *exec.Cmd { return deposit("--patient", "last") },
		func() *exec.Cmd {
			command := deposit("--patient", "last")
			command.Env = append(command.Env, "XDG_CACHE_HOME="+b.TempDir())
			return command
		})
	b.ReportMetric(times[0], "s/deposit")
	b.ReportMetric(times[1]/times[0], "delivery/deposit")
	b.ReportMetric(times[2]/times[0], "cold-delivery/deposit")
}

func BenchmarkListingWithContacts(b *testing.B) {
	n := testnet.Real(b)
	for _, count := range []int{10, 1000} {
		alone, connected := newPatient(n, count), newPatient(n, count)
		d := newDesk(n, testnet.Lab, 1, connected)
		for number := range 19 {
			must.Do(ledgertest.Connect(b.Context(), d.Desk, connected.owner, fmt.Sprint(number)))
		}
		times, _ := timeInTurn(15, func() *exec.Cmd { return alone.command("ls") }, func() *exec.Cmd { return connected.command("ls") })
		b.ReportMetric(times[0], fmt.Sprint("s/ls-of-", count))
		b.ReportMetric(times[1]/times[0], fmt.Sprint("with-20-contacts/ls-of-", count))
		times, _ = timeInTurn(5, func() *exec.Cmd { return alone.command("ls") }, func() *exec.Cmd {
			n.AddBlocks(17) // too many to read in place of looking up every address
			return connected.command("ls")
		})
		b.ReportMetric(times[1]/times[0], fmt.Sprint("the-same-after-17-blocks/ls-of-", count))
	}
}

func BenchmarkFindingAPatient(b *testing.B) {
	n := testnet.Real(b)
	few, many := newDesk(n, testnet.Lab, 10, newPatient(n, 0)), newDesk(n, testnet.Insurer, 10_000, newPatient(n, 0))
	find := func(d desk) func() *exec.Cmd {
		return func() *exec.Cmd { return d.command("contact", "ls", "--patient", "last") }
	}
	times, _ := timeInTurn(21, find(few), find(many))
	b.ReportMetric(times[0], "s/among-10")
	b.ReportMetric(times[1]/times[0], "among-10000/among-10")
	_, all, _ := measure(many.command("contact", "ls"))
	b.ReportMetric(all, "s/listing-10000")
}
