package ciphertexts

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// RequireMounted refuses an empty folder as the store of a ledger that has had blobs. A share that is not
// mounted looks just so: a blob put there would vanish with the mount, and one that is deleted would come back.
func (s *Store) RequireMounted(ctx context.Context) error {
	if empty, err := s.blobs.Empty(); err != nil || !empty {
		return err
	}
	had, errLedger := s.ledgerHadBlobs(ctx)
	// Another client may have stored the first one meanwhile.
	if empty, err := s.blobs.Empty(); err != nil || !empty {
		return err
	}
	if errLedger == nil && had {
		return ledger.ErrUnavailable.Errorf("the blob store's folder is empty, and this ledger has had blobs: mount it, or if it is meant to start empty, make a folder named 00 in it")
	}
	return errLedger
}

// ledgerHadBlobs looks at one page of records, which their IDs make a random sample.
func (s *Store) ledgerHadBlobs(ctx context.Context) (bool, error) {
	ids, err := calls.Query(ctx, s.c.Majority(), functions.GetRecordIDs.Call(""))
	if err != nil {
		return false, err
	}
	for _, id := range ids {
		entry, err := s.c.OnePeer().Entry(ctx, id) // it is signed
		if err != nil || HasBlob(&entry.Record) {
			return err == nil, err
		}
	}
	return false, nil
}
