package contacts

import (
	"errors"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A State is how far a contact has come.
type State string

// The states of a contact.
const (
	Offered   State = "offered"
	Expired   State = "expired"
	Connected State = "connected"
	Ended     State = "ended"
)

// A Contact joins one patient with one provider or team. Its Number and Name are the provider's text.
type Contact struct {
	Provider string `json:"provider"`
	Number   string `json:"number"`
	Name     string `json:"name"` // the patient's. A desk forgets it when it ends the contact
	Born     string `json:"born,omitempty"`
	State    State  `json:"state"`
	// Generation is how many offers the number had before this one.
	Generation int `json:"generation,omitempty"`

	Until time.Time `json:"until,omitzero"` // when the offer expires
	Since time.Time `json:"since,omitzero"`
	Ended time.Time `json:"ended,omitzero"`

	// Stock is, for the patient, how many more records the provider can deliver before the next top-up.
	Stock int `json:"stock,omitempty"`
	// Restored means that the patient saw it ended, and that a majority shows it again, as after a restore from a backup.
	Restored bool `json:"restored,omitempty"`
}

// The causes that callers tell apart.
var (
	ErrNoContact  = errors.New("has no contact")
	ErrStockEmpty = errors.New("the patient's stock of addresses is empty")
	ErrOfferUsed  = errors.New("someone else has answered this offer")
	ErrBirthDate  = errors.New("that is not the birth date that the offer was made for")
)

const (
	maxNumber = 200
	maxName   = 200
)

// tidyNumber makes the ways in which one number gets typed the same, but for letter case, which some systems mind.
func tidyNumber(number string) (string, error) {
	if !utf8.ValidString(number) {
		return "", ledger.ErrInvalid.Errorf("a patient's number is in UTF-8")
	}
	parts := strings.SplitN(text.Compose(strings.TrimPrefix(number, "\ufeff")), "|", 2)
	for at := range parts {
		parts[at] = strings.TrimSpace(parts[at])
	}
	number = strings.Join(parts, "|")
	if slices.ContainsFunc(parts, text.Blank) || len(number) > maxNumber || strings.ContainsFunc(number, text.Unsafe) {
		return "", ledger.ErrInvalid.Errorf("a patient's number is SYSTEM|VALUE or a bare value, on one line of up to %d bytes, and not %.80q", maxNumber, number)
	}
	return number, nil
}

func tidyDate(what, date string) (string, error) {
	day, err := time.Parse(time.DateOnly, strings.TrimSpace(date))
	if err != nil {
		return "", ledger.ErrInvalid.Errorf("%s is written as year-month-day, such as 1961-06-15", what)
	}
	return day.Format(time.DateOnly), nil
}
