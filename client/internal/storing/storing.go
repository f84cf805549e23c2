// Package storing turns files into records, and erases them. It writes blobs and
// uses records' keys to sign and encapsulate, and never unlocks one.
//
// A put goes through put.go, which plans and encrypts; twins.go, which knows what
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
	Targets     *Targets
}

// An Owner stores and erases the records of one seed.
type Owner struct {
	Store
	Catalogue *owned.Catalogue
	// Uncounted are records from before the start of an excerpt, which a put may also know a file by.
	Uncounted []owned.Keys
}

// Options say how to store files. The zero value is ready to use.
type Options struct {
	Pool string // client.DefaultPool if empty
	// Inline keeps the ciphertext on the chain, from where it can never be deleted.
	Inline bool
	// Again stores a file even if the owner has a record of the same pool, name and content.
	Again bool
}

// Stored is what became of one file.
type Stored struct {
	ID       ledger.ID
	Existing bool // it was stored before, and not again
	Err      error
}
