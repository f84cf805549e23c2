package storing

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/owned"
	"github.com/maskledger/maskledger/client/internal/sealed"
	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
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

// AddressSize is the length of Address.Bytes.
const AddressSize = crypto.DepositKeySize + 2*32 + ed25519.SignatureSize

var addressToken = text.Token{Noun: "address", Prefix: "MASKLEDGER-ADDRESS-1", Size: AddressSize}

// ParseAddress reads an address as people paste it.
func ParseAddress(s string) (Address, error) {
	b, err := addressToken.Decode(s)
	if err != nil {
		return Address{}, err
	}
	return AddressFrom([AddressSize]byte(b))
}

// IDAt returns the ID of an address without decoding the rest of it.
func IDAt(encoded [AddressSize]byte) ledger.ID {
	return ledger.IDOf(ledger.PublicKey(encoded[crypto.DepositKeySize:]))
}

// AddressFrom reverses Bytes.
func AddressFrom(encoded [AddressSize]byte) (Address, error) {
	addresses, err := AddressesFrom([][AddressSize]byte{encoded})
	if err != nil {
		return Address{}, err
	}
	return addresses[0], nil
}

// AddressesFrom is quicker than AddressFrom for each. It fails if any is malformed.
func AddressesFrom(encoded [][AddressSize]byte) ([]Address, error) {
	keys, err := crypto.ParseDepositKeys(lists.Map(encoded, func(b [AddressSize]byte) []byte { return b[:crypto.DepositKeySize] }))
	if err != nil {
		return nil, ledger.ErrInvalid.Errorf("the address is malformed: %w", err)
	}
	addresses := make([]Address, len(keys))
	for at, b := range encoded {
		rest := b[crypto.DepositKeySize:]
		addresses[at] = Address{keys[at], ledger.PublicKey(rest), ledger.PublicKey(rest[32:]), rest[64:]}
	}
	return addresses, nil
}

// FindAddresses returns the different addresses in a text, in their order, and fails if one is damaged.
func FindAddresses(s string) (all []Address, err error) {
	words := addressToken.Find(s)
	if alone, err := ParseAddress(s); err == nil || len(words) == 0 {
		return []Address{alone}, err
	}
	for at, word := range words {
		address, err := ParseAddress(word)
		if err != nil {
			return nil, fmt.Errorf("address %d of %d: %w", at+1, len(words), err)
		}
		if slices.Index(words, word) == at { // a reply quotes the mail
			all = append(all, address)
		}
	}
	return all, nil
}

// Encode returns the address as one word. Give it to the depositor alone.
func (a Address) Encode() string { return addressToken.Encode(a.Bytes()) }

// Bytes returns the one encoding.
func (a Address) Bytes() []byte {
	return slices.Concat(a.key.Bytes(), a.signingKey[:], a.sealingKey[:], a.authorisation)
}

// IsFor reports whether the address's owner authorised it on this ledger.
func (a Address) IsFor(ledgerID ledger.Hash) bool {
	return a.signingKey.Signed(ledger.DepositBytes(ledgerID, a.sealingKey, owned.PublicOf(a.signer())), a.authorisation)
}

// SealNote seals a note for the record at this address.
func (a Address) SealNote(ledgerID ledger.Hash, note sealed.Note) ([]byte, error) {
	return note.Seal(ledgerID, &ledger.Record{ID: a.ID(), SealingKey: a.sealingKey})
}

// AddressOf returns the address of a record that is yet to come. It reserves nothing.
func AddressOf(r owned.Keys) Address {
	signer := r.SigningKey()
	address := Address{key: r.OwnerKey().DepositKey(), signingKey: owned.PublicOf(signer), sealingKey: r.SealingKey().Public()}
	address.authorisation = ed25519.Sign(signer, ledger.DepositBytes(r.LedgerID, address.sealingKey, owned.PublicOf(address.signer())))
	return address
}

// Reserve returns once a majority shows an ID taken, by whomever. It is safe to repeat.
func (s Store) Reserve(ctx context.Context, r owned.Keys) error {
	call, taken := s.reservation(r)
	_, err := calls.SubmitConfirmed(ctx, s.Caller, calls.OnConflict, call, taken)
	return err
}

// reserveFirst is for an ID that must be the caller's alone. Two callers sign the same reservation, so only ErrExists tells whose it is.
func (s Store) reserveFirst(ctx context.Context, r owned.Keys) error {
	call, taken := s.reservation(r)
	return calls.SubmitOrRefuse(ctx, s.Caller, calls.OnConflict, call, taken)
}

func (s Store) reservation(r owned.Keys) (functions.Transaction[functions.None], calls.Effect[[]wire.Outcome]) {
	reservation := wire.Reservation{SigningKey: owned.PublicOf(r.SigningKey()), Signature: ed25519.Sign(r.SigningKey(), wire.ReservationBytes(r.LedgerID))}
	taken := func(outcomes []wire.Outcome) (bool, error) { return outcomes[0].State != wire.Free, nil }
	return functions.Reserve.Call(reservation), s.Caller.OutcomesEffect([]ledger.ID{r.ID}, taken)
}

// ID returns the ID that the deposited record will have.
func (a Address) ID() ledger.ID { return ledger.IDOf(a.signingKey) }

// signer is the key that the owner authorises. Only those who hold the address can derive it.
func (a Address) signer() ed25519.PrivateKey {
	seed := sha256.Sum256(append([]byte(codec.Domain+"depositor"), a.key.Bytes()...))
	return ed25519.NewKeyFromSeed(seed[:])
}

// Address returns a new one-use address, and reserves its ID on the ledger.
func (o Owner) Address(ctx context.Context) (address Address, err error) {
	counter, err := o.Catalogue.Hold(ctx, 1, 0)
	if err != nil {
		return address, err
	}
	defer counter.Release()
	reserve := func(keys []owned.Keys) error {
		address = AddressOf(keys[0])
		return o.reserveFirst(ctx, keys[0])
	}
	err = o.Catalogue.InTurn(ctx, func(take owned.Turn) error { return take(ctx, counter, wire.Reserved, reserve) })
	return address, err
}

// FillerName is that of the records which SpendAddresses makes.
const FillerName = "(an unused address)"

// SpendAddresses fills each one-use address that is still out with an empty record, so that nothing more can arrive there. It returns how many.
func (o Owner) SpendAddresses(ctx context.Context) (spent int, _ error) {
	var out []owned.Keys
	for page, err := range o.Catalogue.Excerpt(0, nil).Walk(ctx) { // which leaves out the stocks
		if err != nil {
			return 0, err
		}
		out = append(out, page.In(wire.Reserved)...)
	}
	for _, keys := range out {
		packer, err := o.Housekeeper(ctx)
		if err != nil {
			return spent, err
		}
		address := AddressOf(keys)
		note, err := address.SealNote(keys.LedgerID, sealed.Note{Name: FillerName})
		if err != nil {
			return spent, err
		}
		packed, err := packer.Reply(ctx, address, note)
		if err == nil {
			err = packer.Publish(ctx, packed)
		}
		if err == nil {
			spent++
		} else if ledger.CodeOf(err) != ledger.ErrExists { // its holder has used it just now
			return spent, err
		}
	}
	return spent, nil
}
