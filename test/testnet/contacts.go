package testnet

import (
	"cmp"
	"slices"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/ledgertest"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
)

// Born is the birth date of every patient that ledgertest.Connect makes.
const Born = "1961-06-15"

// Number is that of the patient of a Contact.
const Number = "urn:example:mrn|4711"

// A Contact is a patient and a desk of the lab's.
type Contact struct {
	*Net
	Pool           string
	Seed, DeskSeed crypto.Seed
	Patient        *client.Owner
	Lab            *client.Provider
	Desk           *client.Desk
}

// Strangers returns the two sides of a contact that has yet to be made.
func (n *Net) Strangers() *Contact {
	c := &Contact{Net: n, Pool: n.Pool(8, ledger.Schedule{}), Seed: crypto.NewSeed()}
	c.Patient = n.Client(Hospital).Owner(c.Seed)
	c.Lab, c.DeskSeed = n.Provider(Lab)
	c.Desk = must.Get(c.Lab.Desk(n.Context(), ""))
	return c
}

// Connected returns a new contact.
func (n *Net) Connected() *Contact {
	c := n.Strangers()
	must.Do(ledgertest.Connect(n.Context(), c.Desk, c.Patient, Number))
	return c
}

// DeskOn returns the same desk in another program.
func (c *Contact) DeskOn(other *client.Client) *client.Desk {
	return must.Get(other.Provider(c.DeskSeed).Desk(c.Context(), ""))
}

// Offer returns a link for the contact's number.
func (c *Contact) Offer(offer client.Offer) (string, error) {
	offer.Number, offer.Name, offer.Born = cmp.Or(offer.Number, Number), cmp.Or(offer.Name, "Ada"), cmp.Or(offer.Born, Born)
	links, err := c.Desk.Offer(c.Context(), "", offer)
	return append(links, "")[0], err
}

// Send delivers files, and returns the first error.
func (c *Contact) Send(desk *client.Desk, options client.DeliverOptions, files ...client.File) (ids []ledger.ID, first error) {
	options.Pool = c.Pool
	err := desk.Deliver(c.Context(), Number, files, options, func(_ int, stored client.Stored) {
		ids, first = append(ids, stored.ID), cmp.Or(first, stored.Err)
	})
	return ids, cmp.Or(err, first)
}

// Deliver sends so many new files.
func (c *Contact) Deliver(count int) []ledger.ID {
	return must.Get(c.Send(c.Desk, client.DeliverOptions{}, Files(count)...))
}

// Records returns what the patient finds on a new device.
func (c *Contact) Records() []client.Record {
	return must.Get(c.Client(Hospital).Owner(c.Seed).Records(c.Context()))
}

// Record returns one of those.
func (c *Contact) Record(id ledger.ID) client.Record {
	c.Helper()
	records := c.Records()
	at := slices.IndexFunc(records, func(r client.Record) bool { return r.ID == id })
	if at < 0 {
		c.Fatalf("the patient does not find record %s", id.Short())
	}
	return records[at]
}

// RequireDelivered checks that the patient has just so many records, all from the desk, and no name twice.
func (c *Contact) RequireDelivered(count int) {
	c.Helper()
	records, names := c.Records(), map[string]bool{}
	for _, record := range records {
		if names[record.Name] || record.Contact != c.Desk.Name() {
			c.Fatalf("twice, or from someone else: %+v", record)
		}
		names[record.Name] = true
	}
	if logged := must.Get(c.Desk.Deliveries(c.Context(), Number)); len(records) != count || len(logged) != count {
		c.Fatalf("the patient has %d records and the desk has sent %d, want %d", len(records), len(logged), count)
	}
}
