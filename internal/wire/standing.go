package wire

import (
	"slices"
	"time"

	"github.com/maskledger/maskledger/internal/codec"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Limits on claims.
const (
	MaxClaim = 256 // records in one
	// ClaimLife is how long stewards answer one, and ClaimSkew how far its time may be from an endorser's clock.
	ClaimLife = 2 * time.Minute
	ClaimSkew = 30 * time.Second
	MaxAnswer = MaxClaim*(1+crypto.KeySize) + 1024
)

// ClaimEvent is the chaincode event of a claim. It has no payload.
const ClaimEvent = "claim"

// Terms say which stewards hold a standing grant, and how many it takes.
type Terms struct {
	Threshold int     `json:"threshold"`
	Shares    []Share `json:"shares"`
}

// A Share is one steward's part of a standing grant.
type Share struct {
	Organisation string           `json:"organisation"`
	Key          ledger.PublicKey `json:"key"`
	Digest       ledger.Hash      `json:"digest"`
	Sealed       []byte           `json:"sealed,omitempty"` // stored apart, as an order's is
}

// Threshold returns how many of so many stewards a grant needs. One organisation is never enough.
func Threshold(stewards int) int { return max(2, stewards/2+1) }

// Place returns an organisation's place among the shares, or -1.
func (t *Terms) Place(organisation string) int {
	return slices.IndexFunc(t.Shares, func(s Share) bool { return s.Organisation == organisation })
}

// Remaining counts the shares whose keys are still stewards'.
func (t *Terms) Remaining(stewards []Steward) (count int) {
	for _, s := range stewards {
		if at := t.Place(s.By.Organisation); at >= 0 && t.Shares[at].Key == s.Key {
			count++
		}
	}
	return count
}

// A Steward is an organisation's key for shares, signed with its keeper's certificate.
type Steward struct {
	Name string             `json:"name"` // the keeper's
	Key  ledger.PublicKey   `json:"key"`
	By   ledger.Attestation `json:"by"`
	// Conditions says that its software answers for grants under rules. As in a Registration, it is not signed.
	Conditions bool `json:"conditions,omitempty"`
}

// SignedBytes returns what the steward's signature covers.
func (s *Steward) SignedBytes(ledgerID ledger.Hash) []byte {
	return codec.New("steward", ledgerID).String(s.Name).Fixed(s.Key[:])
}

// A Team is a name that standing grants go to, with its key, signed with its admin's certificate.
type Team struct {
	Name    string             `json:"name"` // with its organisation, as a provider's
	Key     ledger.PublicKey   `json:"key"`
	By      ledger.Attestation `json:"by"`
	Sealed  []byte             `json:"sealed"` // the team's seed, for the admin who made it
	Members []string           `json:"members,omitempty"`
	Title   Title              `json:"title,omitzero"`
}

// SignedBytes returns what the team's signature covers.
func (t *Team) SignedBytes(ledgerID ledger.Hash) []byte {
	return codec.New("team", ledgerID).String(t.Name).Fixed(t.Key[:])
}

// Memberships holds a provider's sealed copy of each of its teams' seeds, by the team's name.
type Memberships map[string][]byte

// A Held is a grant as its provider sees it, or why there is none.
type Held struct {
	Refusal string `json:"refusal,omitempty"`

	Entry    *ledger.Entry `json:"entry,omitempty"`
	Epoch    uint64        `json:"epoch,omitempty"` // the pool's
	Order    *Order        `json:"order,omitempty"` // with what was sealed to the provider
	TeamSeed []byte        `json:"team_seed,omitempty"`
	Key      ledger.Hex    `json:"key,omitempty"` // K1, for a standing grant
}

// A KeyRequest is the private input of Claim.
type KeyRequest struct {
	Pool    string           `json:"pool"`
	Epoch   uint64           `json:"epoch"`
	Key     ledger.PublicKey `json:"key"` // that answers are sealed to
	Records []Claimed        `json:"records"`
}

// Claimed names a standing grant.
type Claimed struct {
	Record   ledger.ID `json:"record"`
	Provider string    `json:"provider"` // the caller, or a team of theirs
	Sequence uint64    `json:"sequence"`
}

// ClaimID names a claim. Nobody else can take the name first.
func ClaimID(ledgerID ledger.Hash, caller string, key ledger.PublicKey) ledger.Hash {
	return codec.New("claim", ledgerID).String(caller).Fixed(key[:]).Hash()
}

// A Queued is a claim in the list that stewards work from.
type Queued struct {
	ID           ledger.Hash `json:"id"`
	Organisation string      `json:"organisation"`
	Time         time.Time   `json:"time"`
	Answered     bool        `json:"answered,omitempty"` // by the caller's organisation
}

// A Task is what a steward needs to answer a claim.
type Task struct {
	Key     ledger.PublicKey `json:"key"`
	Epoch   uint64           `json:"epoch"`
	Records []TaskRecord     `json:"records"`
}

// A TaskRecord is empty if its grant has ended since the claim.
type TaskRecord struct {
	Order      *Order           `json:"order,omitempty"`
	SigningKey ledger.PublicKey `json:"signing_key,omitzero"`
	Share      []byte           `json:"share,omitempty"`
	Key        ledger.Hex       `json:"key,omitempty"`
	Recovery   *Recovery        `json:"recovery,omitempty"` // if the grant is to a ticket with a wait
}

// Answers is the result of GetAnswers.
type Answers struct {
	Sealed map[string][]byte `json:"sealed"` // by organisation
	Over   bool              `json:"over"`   // the claim's epoch has ended
}

// A Beat is a keeper's signed word that it runs, or has just stopped.
type Beat struct {
	Time    time.Time          `json:"time"`
	Stopped bool               `json:"stopped,omitempty"`
	Steward ledger.PublicKey   `json:"steward,omitzero"` // the key that it holds
	By      ledger.Attestation `json:"by"`
}

// Alive allows 20 seconds, for one peer that is slow and for clocks that differ.
func (b *Beat) Alive() bool { return !b.Stopped && time.Since(b.Time).Abs() < 20*time.Second }

// SignedBytes returns what the beat's signature covers.
func (b *Beat) SignedBytes(ledgerID ledger.Hash) []byte {
	return codec.New("beat", ledgerID).String(b.By.Organisation).Time(b.Time).Bool(b.Stopped).Fixed(b.Steward[:])
}
