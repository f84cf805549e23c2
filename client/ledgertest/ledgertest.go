// Package ledgertest runs the real maskledger contract in process, for
// applications' tests. It needs no Fabric, but keeps Fabric's rules: read
// conflicts, no reading of one's own writes, transient data and purging.
package ledgertest

import (
	"context"
	"sync"
	"time"

	"github.com/maskledger/maskledger/chaincode/contract"
	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/fabricsim"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// The members of the consortium. Any other MSP ID is on the channel but outside the collection.
const (
	HospitalA = "HospitalAMSP"
	HospitalB = "HospitalBMSP"
	Insurer   = "InsurerMSP"
)

// The common names that have a role in each member organisation.
const (
	Admin  = "admin"
	Keeper = "keeper"
)

// A Network is a ledger with a blob store, all in memory.
type Network struct {
	sim   *fabricsim.Network
	blobs *memoryBlobs
}

var chaincode = sync.OnceValues(contract.New)

// New returns a ledger that is set up. Its pool "standard" is small, so that
// tests are quick, and rotates only on demand.
func New(ctx context.Context) (*Network, error) {
	rules, err := chaincode()
	if err != nil {
		return nil, err
	}
	members := []string{HospitalA, HospitalB, Insurer}
	n := &Network{fabricsim.New(rules, members...), &memoryBlobs{blobs: map[ledger.Hash]memoryBlob{}}}
	admin := n.Client(HospitalA, Admin).Admin()
	if _, err := admin.Setup(ctx); err != nil {
		return nil, err
	}
	for _, member := range members {
		if err := n.Client(member, Admin).Admin().AddKeeper(ctx, Keeper); err != nil {
			return nil, err
		}
	}
	schedule := ledger.Schedule{Stall: ledger.Duration(5 * time.Second)}
	return n, admin.CreatePool(ctx, ledger.PoolSettings{Name: client.DefaultPool, Shards: 8, MinWidth: crypto.MinWidth, Schedule: schedule})
}

// Client returns a client with a certificate of the given organisation and name.
func (n *Network) Client(organisation, commonName string) *client.Client {
	return client.New(n.Config(organisation, commonName))
}

// Config returns the parts of such a client, for tests that wrap one of them.
func (n *Network) Config(organisation, commonName string) client.Config {
	role := "client"
	if commonName == Admin {
		role = "admin"
	}
	as := n.sim.Issue(organisation, commonName, role)
	return client.Config{Ledger: gateway{n.sim.Gateway(as)}, Blobs: n.blobs, Credentials: client.Credentials(as), Trust: n.sim.Trust()}
}

// StartStewards runs each member's keeper as its steward until ctx ends. Standing grants can be made once it returns.
func (n *Network) StartStewards(ctx context.Context) error {
	for _, member := range []string{HospitalA, HospitalB, Insurer} {
		keeper, seed := n.Client(member, Keeper).Keeper(), crypto.NewSeed()
		if err := keeper.ReplaceSteward(ctx, seed); err != nil {
			return err
		}
		go func() { _ = keeper.Run(ctx, client.KeeperOptions{Steward: &seed}) }() // fails only if a test then replaces it
	}
	return nil
}
