package storing

import (
	"crypto/ed25519"
	"io"
	"slices"

	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Inheritance is what a record takes along to another key.
type Inheritance struct {
	From      owned.Keys
	Note      sealed.Note       // as its old record has it
	Heritage  sealed.Heritage   // up to its old record
	DigestKey *crypto.DigestKey // the first record's, which is set once the file has been read to its end
}

// Moved returns a file that is stored with its old record's note. A put knows it again only by that record.
func Moved(size int64, open func() (io.ReadCloser, error), from Inheritance) File {
	return File{Name: from.Note.Name, Size: size, Open: open, inheritance: &from}
}

// former is zero for a file that is not being moved.
func (i *Inheritance) former() ledger.ID {
	if i == nil {
		return ledger.ID{}
	}
	return i.From.ID
}

// note is of the right size, and pass completes it.
func (i *Inheritance) note() sealed.Note {
	note := sealed.Note{Name: i.Note.Name, MediaType: i.Note.MediaType, Origin: i.Note.Origin, Annex: sealed.Annex{About: i.Note.Annex.About, Signature: i.Note.Annex.Signature}}
	note.SetHeritage(i.handedTo(ledger.ID{}, crypto.DigestKey{}))
	return note
}

// pass hands the old record over to the new one, once that has its ID and is encrypted.
func (i *Inheritance) pass(note *sealed.Note, to ledger.ID, digestKey crypto.DigestKey) {
	note.SetHeritage(i.handedTo(to, sealed.Masked(i.DigestKey[:], digestKey)))
}

func (i *Inheritance) handedTo(to ledger.ID, masked crypto.DigestKey) sealed.Heritage {
	heritage, key := i.Heritage, i.From.SigningKey()
	handover := sealed.Handover{Key: owned.PublicOf(key), Signature: ed25519.Sign(key, sealed.HandoverBytes(i.From.LedgerID, to))}
	heritage.Handovers, heritage.DigestKey = append(slices.Clone(heritage.Handovers), handover), masked[:]
	return heritage
}

// keepsAbout is false of an owner's own record from before abouts, which gets one now.
func (i *Inheritance) keepsAbout() bool {
	return i != nil && (i.Heritage.Deposit || i.Note.Annex.About != "")
}

// check blames the record, so that the others are moved all the same.
func (i *Inheritance) check() error {
	if len(i.Heritage.Handovers) >= sealed.MaxHandovers || i.note().MostSealed() > wire.MaxSealed {
		return ledger.ErrIntegrity.Errorf("a record is moved to another key at most %d times, with a note of at most %d bytes", sealed.MaxHandovers, wire.MaxSealed)
	}
	return nil
}
