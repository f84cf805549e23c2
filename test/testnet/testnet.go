// Package testnet gives tests one face for the in-process network and the real one.
package testnet

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// The test network's profiles.
const (
	Hospital  = "hospital-a"
	Lab       = "hospital-b"
	Insurer   = "insurer"
	KeeperA   = "hospital-a-keeper"
	KeeperB   = "hospital-b-keeper"
	Admin     = "hospital-a-admin"
	Regulator = "regulator"
)

// A Net is a network under test.
type Net struct {
	testing.TB
	Dir string             // of the real network
	Sim *fabricsim.Network // or nil
	// Config returns the parts of a new client with the given profile.
	Config func(profile string) client.Config
}

// InProcess starts a network of its own.
func InProcess(t testing.TB) *Net {
	network := must.Get(ledgertest.New(t.Context()))
	organisations := map[string]string{Hospital: ledgertest.HospitalA, Lab: ledgertest.HospitalB, Insurer: ledgertest.Insurer, Regulator: "RegulatorMSP"}
	n := &Net{TB: t, Config: func(profile string) client.Config {
		for _, role := range []string{ledgertest.Admin, ledgertest.Keeper} {
			if organisation, has := strings.CutSuffix(profile, "-"+role); has {
				return network.Config(organisations[organisation], role)
			}
		}
		profile, name, _ := strings.Cut(profile, ":")
		return network.Config(organisations[profile], cmp.Or(name, "user"))
	}}
	n.Sim = Gateway(n.Config(Hospital)).Network
	return n
}

// Gateway returns the simulator behind an in-process client's parts.
func Gateway(config client.Config) *fabricsim.Gateway {
	return config.Ledger.(interface{ Simulator() *fabricsim.Gateway }).Simulator()
}

// Frozen returns the in-process ledger as peers that get no more blocks would serve it to a profile.
func (n *Net) Frozen(profile string) client.Ledger {
	config := n.Config(profile)
	Gateway(config).Network = n.Sim.Frozen()
	return config.Ledger
}

// OnFakeClock runs a test in process, where sleeping costs nothing.
func OnFakeClock(t *testing.T, test func(t *testing.T, n *Net)) {
	synctest.Test(t, func(t *testing.T) { test(t, InProcess(t)) })
}

// Real returns the network that ./test-network.sh test started, or skips the test.
func Real(t testing.TB) *Net {
	dir := os.Getenv("MASKLEDGER_TEST_NETWORK")
	if dir == "" {
		t.Skip("this needs Fabric: run ./test-network.sh test")
	}
	return At(t, dir)
}

// At returns the real network in a folder.
func At(t testing.TB, dir string) *Net {
	n := &Net{TB: t, Dir: dir}
	n.Config = func(profile string) client.Config {
		connection := must.Get(fabric.Open(n.Profile(profile)))
		t.Cleanup(func() { _ = connection.Close() })
		return connection.Config()
	}
	return n
}

// Both runs a test in process and on Fabric, so that the two cannot drift.
func Both(t *testing.T, test func(t *testing.T, n *Net)) {
	t.Run("in-process", func(t *testing.T) { test(t, InProcess(t)) })
	t.Run("fabric", func(t *testing.T) { test(t, Real(t)) })
}

// Client returns a new client with the given profile.
func (n *Net) Client(profile string) *client.Client { return client.New(n.Config(profile)) }

// Pool creates a pool that no other test uses.
func (n *Net) Pool(shards int, schedule ledger.Schedule) string {
	schedule.Stall = cmp.Or(schedule.Stall, ledger.Duration(5*time.Second))
	settings := ledger.PoolSettings{Name: "t-" + strings.ToLower(rand.Text()[:8]), Shards: shards, MinWidth: crypto.MinWidth, Schedule: schedule}
	admin := n.Client(Admin)
	must.Do(admin.Admin().CreatePool(n.Context(), settings))
	if n.Sim == nil { // no keeper runs here, and ten minutes later another test's audit would find what this one has left unlinked
		n.Cleanup(func() {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(n.Context()), 20*time.Second)
			defer cancel()
			_, _ = admin.Link(ctx, settings.Name) // the test may have stopped its network
		})
	}
	return settings.Name
}

// Owner returns an owner with a new seed.
func (n *Net) Owner() *client.Owner { return n.Client(Hospital).Owner(crypto.NewSeed()) }

// Provider registers a new key for a profile.
func (n *Net) Provider(profile string) (*client.Provider, crypto.Seed) {
	seed := crypto.NewSeed()
	provider := n.Client(profile).Provider(seed)
	must.Do(provider.ReplaceKey(n.Context()))
	return provider, seed
}

// Put stores a new record whose content Opens can check.
func (n *Net) Put(owner *client.Owner, pool string) ledger.ID { return n.PutMany(owner, pool, 1)[0] }

// PutMany stores such records in bulk.
func (n *Net) PutMany(owner *client.Owner, pool string, count int) (ids []ledger.ID) {
	for _, stored := range owner.PutAll(n.Context(), Files(count), client.PutOptions{Pool: pool, Again: true}) {
		ids = append(ids, must.Get(stored.ID, stored.Err))
	}
	return ids
}

// Files returns small files, each of three pads, whose content follows from their names.
func Files(count int) []client.File {
	files := make([]client.File, count)
	for i := range files {
		name := rand.Text()
		files[i] = client.FileOf(name, Content(name))
	}
	return files
}

// Content returns what a file of Files holds.
func Content(name string) []byte { return bytes.Repeat([]byte(strings.ToLower(name)), 4) }

// Grant grants for this epoch.
func (n *Net) Grant(owner *client.Owner, to *client.Provider, ids ...ledger.ID) {
	must.Get(owner.Grant(n.Context(), to.Name(), ids, client.GrantOptions{}))
}

// Rotate rotates a pool as a keeper.
func (n *Net) Rotate(pool string) { must.Get(n.Client(KeeperB).Keeper().Rotate(n.Context(), pool)) }

// Read returns nil if the record opens and has the content that Files gave it.
func (n *Net) Read(reader Reader, id ledger.ID) error {
	document, err := reader.Open(n.Context(), id)
	if err != nil {
		return err
	}
	got, err := document.Bytes(n.Context())
	if err == nil && !bytes.Equal(got, Content(document.Name)) {
		return fmt.Errorf("record %s has other bytes", id.Short())
	}
	return errors.Join(err, document.Unreported)
}

// Opens requires that each record can be read.
func (n *Net) Opens(reader Reader, ids ...ledger.ID) {
	n.Helper()
	for _, id := range ids {
		if err := n.Read(reader, id); err != nil {
			n.Fatalf("record %s does not open: %v", id.Short(), err)
		}
	}
}

// Refused requires an error with the given code.
func (n *Net) Refused(err error, code ledger.Code) {
	n.Helper()
	if ledger.CodeOf(err) != code {
		n.Fatalf("got %q (%v), want %q", string(ledger.CodeOf(err)), err, string(code))
	}
}

// AuditPasses requires a clean audit.
func (n *Net) AuditPasses() client.Report {
	n.Helper()
	report := must.Get(n.Client(Lab).Auditor().Audit(n.Context(), client.AuditOptions{}))
	if len(report.Faults) > 0 {
		n.Fatalf("the audit found %v", report.Faults)
	}
	return report
}

// Eventually waits for a condition, with no claim about how long that takes.
func (n *Net) Eventually(what string, holds func() bool) {
	n.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			n.Fatal("gave up waiting for " + what)
		}
	}
}

// Second returns the second of two results.
func Second[T any](_ T, err error) error { return err }

// BlobCount counts the blob store.
func (n *Net) BlobCount() (count int) {
	must.Do(n.Config(Hospital).Blobs.List(n.Context(), func(client.Blob) error { count++; return nil }))
	return count
}

// RequireWhole checks that the owner has just so many records, each with its ciphertext.
func (n *Net) RequireWhole(seed crypto.Seed, records, blobs int) {
	n.Helper()
	if found := must.Get(n.Client(Lab).Owner(seed).Records(n.Context())); len(found) != records || n.BlobCount() != blobs {
		n.Fatalf("%d records and %d blobs, want %d and %d", len(found), n.BlobCount(), records, blobs)
	}
	n.AuditPasses()
}
