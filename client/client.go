package client

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Config is what a Client is made of.
type Config struct {
	Ledger      Ledger
	Blobs       Blobs // without it, only inline records can be stored or read
	Credentials Credentials
	Trust       ledger.Trust
}

// A Client is one Fabric identity's view of one ledger.
type Client struct {
	ledger      Ledger
	blobs       Blobs
	credentials Credentials
	trust       ledger.Trust

	id      atomic.Pointer[ledger.Hash]
	linking sync.Mutex // links share the chain's head, so two at once would conflict
}

// New returns a client. It does not contact the ledger.
func New(config Config) *Client {
	c := &Client{ledger: config.Ledger, blobs: config.Blobs, credentials: config.Credentials, trust: config.Trust}
	if c.blobs == nil {
		c.blobs = noBlobs{}
	}
	return c
}

// Identity returns the client's Fabric identity.
func (c *Client) Identity() ledger.Identity { return c.credentials.Identity() }

// LedgerID returns the ledger's identity, which every signature covers.
func (c *Client) LedgerID(ctx context.Context) (ledger.Hash, error) {
	if id := c.id.Load(); id != nil {
		return *id, nil
	}
	info, err := query[wire.Info](ctx, c, call("GetLedger"))
	if err == nil {
		c.id.Store(&info.Ledger)
	}
	return info.Ledger, err
}

// Resolve returns the one record whose ID starts with prefix, in either case.
func (c *Client) Resolve(ctx context.Context, prefix string) (ledger.ID, error) {
	prefix = strings.ToLower(strings.TrimSpace(prefix))
	if id, err := ledger.ParseID(prefix); err == nil {
		return id, nil
	}
	ids, err := query[[]ledger.ID](ctx, c, call("FindRecords", prefix))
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
	entry, err := query[ledger.Entry](ctx, c, call("GetRecord", id))
	if err != nil {
		return entry, err
	}
	return entry, c.verifyEntry(ctx, id, &entry)
}

func (c *Client) verifyEntry(ctx context.Context, id ledger.ID, entry *ledger.Entry) error {
	ledgerID, err := c.LedgerID(ctx)
	if err != nil {
		return err
	}
	if entry.Record.ID != id {
		return ledger.ErrIntegrity.Errorf("the peer sent record %s in place of %s", entry.Record.ID.Short(), id.Short())
	}
	if entry.Tombstone != nil {
		if err := entry.Tombstone.Verify(ledgerID, &entry.Record); err != nil {
			return err
		}
	}
	return entry.Record.Verify(ledgerID)
}

// LatestBlocks returns up to count blocks from the end of the chain, oldest first, unverified.
func (c *Client) LatestBlocks(ctx context.Context, count int) ([]ledger.Block, error) {
	head, err := query[ledger.Head](ctx, c, call("GetHead"))
	if err != nil {
		return nil, err
	}
	return query[[]ledger.Block](ctx, c, call("GetBlocks", head.Length-min(head.Length, uint64(count))+1, count))
}
