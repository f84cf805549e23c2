package client

import (
	"context"

	"github.com/maskledger/maskledger/client/internal/storing"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Address lets whoever holds it store one file for its owner, and do nothing else.
type Address struct{ address storing.Address }

// ParseAddress reads an address as people paste it.
func ParseAddress(s string) (Address, error) {
	address, err := storing.ParseAddress(s)
	return Address{address}, err
}

// FindAddresses returns the different addresses in a list or a mail, in their order. It fails if there is none, or one is damaged.
func FindAddresses(s string) ([]Address, error) {
	all, err := storing.FindAddresses(s)
	if err != nil {
		return nil, err
	}
	return lists.Map(all, func(a storing.Address) Address { return Address{a} }), nil
}

// Encode returns the address as one word. Give it to the depositor alone.
func (a Address) Encode() string {
	return a.address.Encode()
}

// ID returns the ID that the deposited record will have.
func (a Address) ID() ledger.ID {
	return a.address.ID()
}

// Address returns a new one-use address, and reserves its ID on the ledger.
func (o *Owner) Address(ctx context.Context) (Address, error) {
	address, err := o.storing.Address(ctx)
	return Address{address}, err
}

// Deposit encrypts a file for an address's owner, who need not be online, and
// signs it with the client's certificate, unless that is a relay's. A used address gives ledger.ErrExists.
func (c *Client) Deposit(ctx context.Context, address Address, file File, options PutOptions) (ledger.ID, error) {
	return c.store.Deposit(ctx, address.address, file, withPool(options))
}

// DepositAll gives each file the next free address of a list, and tells done of each as soon as it has committed or failed.
// It returns how many addresses are left, and refuses with ledger.ErrExists if there are too few to begin with.
//
// After a failure or a crash, call it again with the same Cache: a file that was stored then comes back as Existing.
// Once a call has stored all its files, they are forgotten, and would take new addresses.
func (c *Client) DepositAll(ctx context.Context, addresses []Address, files []File, options PutOptions, done func(at int, stored Stored)) (left int, err error) {
	return c.store.DepositAll(ctx, lists.Map(addresses, func(a Address) storing.Address { return a.address }), files, withPool(options), done)
}
