// Package contacts joins a patient with a provider, under the provider's own number for them. It is made of ordinary
// records under derived seeds, so the chaincode knows nothing of it. docs/spec.md has the boxes and their letters.
//
// A contact goes through offers.go, where a desk makes it; accept.go, where the
// patient does; stock.go, where they hand over addresses; and deliver.go, where the desk uses those and writes its log.go, which repeats.go reads.
// Under a rule the patient also leaves orders in advance.go, which the desk takes along in courier.go.
package contacts

import (
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/post"
)

// A mailbox is what both sides of a contact hold.
type mailbox struct{ post.Box }

// life is the record whose erasure ends the contact.
func (m mailbox) life() owned.Keys    { return m.At(0) }
func (m mailbox) pages() post.Box     { return m.Sub("stock") }
func (m mailbox) questions() post.Box { return m.Sub("questions") }
func (m mailbox) advances() post.Box  { return m.Sub("advances") }
func (m mailbox) answers() post.Box   { return m.Sub("answers") }
