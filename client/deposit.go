package client

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"slices"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// An Address lets whoever holds it store one file for its owner, and do nothing else.
type Address struct {
	key                    crypto.DepositKey
	signingKey, sealingKey ledger.PublicKey
	authorisation          []byte
}

var addressToken = text.Token{Noun: "address", Prefix: "MASKLEDGER-ADDRESS-1", Size: crypto.DepositKeySize + 2*32 + ed25519.SignatureSize}

// ParseAddress reads an address as people paste it.
func ParseAddress(s string) (Address, error) {
	b, err := addressToken.Decode(s)
	if err != nil {
		return Address{}, err
	}
	key, err := crypto.ParseDepositKey(b[:crypto.DepositKeySize])
	if err != nil {
		return Address{}, ledger.ErrInvalid.Errorf("the address is malformed: %w", err)
	}
	b = b[crypto.DepositKeySize:]
	return Address{key, ledger.PublicKey(b), ledger.PublicKey(b[32:]), b[64:]}, nil
}

// Encode returns the address as one word. Give it to the depositor alone.
func (a Address) Encode() string {
	return addressToken.Encode(slices.Concat(a.key.Bytes(), a.signingKey[:], a.sealingKey[:], a.authorisation))
}

// ID returns the ID that the deposited record will have.
func (a Address) ID() ledger.ID { return ledger.IDOf(a.signingKey) }

// signer is the key that the owner authorises. Only those who hold the address can derive it.
func (a Address) signer() ed25519.PrivateKey {
	seed := sha256.Sum256(append([]byte(codec.Domain+"depositor"), a.key.Bytes()...))
	return ed25519.NewKeyFromSeed(seed[:])
}

// Address returns a new one-use address, and reserves its ID on the ledger.
func (o *Owner) Address(ctx context.Context) (address Address, err error) {
	counter, err := o.hold(ctx, 1, spareCounters)
	if err != nil {
		return address, err
	}
	defer counter.release()
	reserve := func(keys []owned) error {
		r, signer := keys[0], keys[0].signingKey()
		address = Address{key: r.ownerKey().DepositKey(), signingKey: publicOf(signer), sealingKey: r.sealingKey().Public()}
		address.authorisation = ed25519.Sign(signer, ledger.DepositBytes(r.ledgerID, address.sealingKey, publicOf(address.signer())))
		reservation := wire.Reservation{SigningKey: address.signingKey, Signature: ed25519.Sign(signer, wire.ReservationBytes(r.ledgerID))}
		_, err := o.c.submit(ctx, call("Reserve", jsonArg(reservation)))
		return err
	}
	err = o.inTurn(ctx, func() error { return counter.claim(ctx, wire.Reserved, reserve) })
	return address, err
}

// Deposit encrypts a file for an address's owner, who need not be online, and
// signs it with the client's certificate. A used address gives ledger.ErrExists.
func (c *Client) Deposit(ctx context.Context, address Address, file File, options PutOptions) (ledger.ID, error) {
	if err := file.check(options.Inline); err != nil {
		return ledger.ID{}, err
	}
	ledgerID, err := c.checkAddress(ctx, address)
	if err != nil {
		return ledger.ID{}, err
	}
	pool, err := c.aim(ctx, cmp.Or(options.Pool, DefaultPool), nil)
	if err != nil {
		return ledger.ID{}, err
	}
	session, encapsulator := address.key.NewSession()
	d, err := encrypt(ctx, c.blobs, session, file, &pool.Pool, options.Inline, meter(ctx, "encrypting", file.Size))
	if err != nil {
		return ledger.ID{}, err
	}
	d.address(address.signingKey, address.sealingKey, address.signer(), encapsulator)
	d.record.Deposit = &ledger.Deposit{Key: publicOf(d.signer), Signature: address.authorisation}
	origin, err := c.credentials.Attest(d.note.originBytes(ledgerID, c.credentials.Organisation, &d.record))
	if d.note.origin = &origin; err == nil {
		var p *publication
		if p, err = sign(ledgerID, pool, []*draft{d}); err == nil {
			err = c.publish(ctx, p)
		}
	}
	if err != nil {
		c.abandon(ctx, []*draft{d}, err)
		return ledger.ID{}, err
	}
	c.linkOwn(ctx, pool.Name, map[ledger.ID]bool{address.ID(): true})
	return address.ID(), nil
}

// checkAddress fails before a large file is encrypted in vain.
func (c *Client) checkAddress(ctx context.Context, address Address) (ledger.Hash, error) {
	ledgerID, err := c.LedgerID(ctx)
	if err != nil {
		return ledgerID, err
	}
	if !address.signingKey.Signed(ledger.DepositBytes(ledgerID, address.sealingKey, publicOf(address.signer())), address.authorisation) {
		return ledgerID, ledger.ErrInvalid.Errorf("the address was not made for this ledger")
	}
	states, err := queryList[string](ctx, c, []ledger.ID{address.ID()}, 1, listTo[ledger.ID]("Lookup"))
	if err == nil && states[0] == wire.Published {
		err = ledger.ErrExists.Errorf("the address was already used, for record %s; each works once", address.ID().Short())
	}
	return ledgerID, err
}
