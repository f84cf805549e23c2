// Package storing turns files into records, and erases them. It writes blobs and
// uses records' keys to sign and encapsulate, and never unlocks one.
//
// A put goes through put.go, which plans and encrypts; memory.go, which knows what
// is stored already; shipment.go, which gives
// each batch its counters; and publish.go, which signs and submits it.
package storing

import (
	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/ciphertexts"
	"github.com/maskledger/maskledger/client/internal/linking"
	"github.com/maskledger/maskledger/client/internal/notebook"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Store is all that it takes to publish. A depositor needs no more.
type Store struct {
	Caller      *calls.Caller
	Linker      *linking.Linker
	Ciphertexts *ciphertexts.Store
	Notes       notebook.Shelf
}

// An Owner stores and erases the records of one seed.
type Owner struct {
	Store
	Catalogue *owned.Catalogue
}

// Options are client.PutOptions, with the pool named.
type Options struct {
	Pool          string
	Inline, Again bool
}

// Stored is client.Stored.
type Stored struct {
	ID       ledger.ID
	Existing bool
	Err      error
}
