package client

import (
	"cmp"
	"context"
	"crypto/x509"
	"strings"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/client/internal/linking"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Config is what a Client is made of.
type Config struct {
	Ledger      Ledger
	Blobs       Blobs // without it, only inline records can be stored or read
	Credentials Credentials
	Trust       ledger.Trust
	Cache       Cache // without it, notes last only as long as the Client
}

// A Client is one Fabric identity's view of one ledger.
type Client struct {
	caller   *calls.Caller
	store    storing.Store
	hasBlobs bool
}

// New returns a client. It does not contact the ledger.
func New(config Config) *Client {
	as, blobs := config.Credentials, config.Blobs
	current := func() Credentials { return as }
	if renewing, can := config.Ledger.(renewingLedger); can {
		current = renewing.Credentials
	}
	caller := &calls.Caller{
		Ledger: ledgerAdapter{config.Ledger}, Trust: config.Trust, Borrowed: as.Certificate != nil && as.Key == nil,
		Certificate: func() []byte { return cmp.Or(current().Certificate, new(x509.Certificate)).Raw },
		Attest:      func(message []byte) (ledger.Attestation, error) { return current().Attest(message) },
	}
	if as.Certificate != nil {
		caller.Identity = as.Identity()
	}
	if blobs == nil {
		blobs = noBlobs{}
	}
	if config.Cache == nil {
		config.Cache = notebook.InMemory()
	}
	store := storing.Store{Caller: caller, Notes: config.Cache, Targets: new(storing.Targets), Linker: linking.New(caller), Ciphertexts: ciphertexts.New(caller, blobsAdapter{blobs})}
	return &Client{caller, store, config.Blobs != nil}
}

// Identity returns the client's Fabric identity.
func (c *Client) Identity() ledger.Identity {
	return c.caller.Identity
}

// LedgerID returns the ledger's identity, which every signature covers.
func (c *Client) LedgerID(ctx context.Context) (ledger.Hash, error) {
	return c.caller.OnePeer().LedgerID(ctx)
}

// Resolve returns the one record whose ID starts with prefix, in either case.
func (c *Client) Resolve(ctx context.Context, prefix string) (ledger.ID, error) {
	prefix = strings.ToLower(strings.TrimSpace(prefix))
	if id, err := ledger.ParseID(prefix); err == nil {
		return id, nil
	}
	return calls.WithSecondOpinion(ctx, c.caller.OnePeer(), func(ctx context.Context, from calls.Source) (ledger.ID, error) {
		return resolve(ctx, from, prefix)
	})
}

func resolve(ctx context.Context, from calls.Source, prefix string) (ledger.ID, error) {
	ids, err := calls.Read(ctx, from, functions.FindRecords.Call(prefix))
	switch {
	case err != nil:
		return ledger.ID{}, err
	case len(ids) == 0 || !strings.HasPrefix(ids[0].String(), prefix):
		return ledger.ID{}, ledger.ErrNotFound.Errorf("no record's ID starts with %s", prefix)
	case len(ids) > 1:
		return ledger.ID{}, ledger.ErrInvalid.Errorf("%s is ambiguous: it starts both %s and %s", prefix, ids[0], ids[1])
	}
	return ids[0], nil
}

// Entry returns what anyone can see of a record, with its signatures verified.
func (c *Client) Entry(ctx context.Context, id ledger.ID) (ledger.Entry, error) {
	return c.caller.OnePeer().Entry(ctx, id)
}

// LatestBlocks returns up to count blocks from the end of the chain, oldest first, unverified.
func (c *Client) LatestBlocks(ctx context.Context, count int) ([]ledger.Block, error) {
	head, err := calls.Query(ctx, c.caller.OnePeer(), functions.GetHead.Call())
	if err != nil {
		return nil, err
	}
	blocks, err := calls.Query(ctx, c.caller.OnePeer(), functions.GetBlocks.Call(head.Length-min(head.Length, uint64(count))+1, count))
	return lists.Map(blocks, func(b wire.BlockEntry) ledger.Block { return b.Block }), err
}

// Link appends a pool's published records to the chain, and returns how many.
// Any member may call it. Keepers and Put do so by themselves.
func (c *Client) Link(ctx context.Context, pool string) (int, error) {
	return c.store.Linker.All(ctx, pool)
}
