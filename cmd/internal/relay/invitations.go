package relay

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// A Folder holds a relay's invitations. ID.json has one's terms and the hash of
// its token, and is never changed. The relay alone writes ID.stored, a count of bytes, and
// for each offer that was redeemed a file that ends in .offer, with the hash of the token that it earned. Those that end in .watcher are for notices.
type Folder string

// An Invitation lets whoever holds its token use the relay.
type Invitation struct {
	ID        string      `json:"id"`
	TokenHash ledger.Hash `json:"token_hash"`
	Label     string      `json:"label"`
	Expires   time.Time   `json:"expires"`
	PerMinute int         `json:"per_minute"`
	MaxBytes  int64       `json:"max_bytes"`
	Stored    int64       `json:"stored"`
}

const idLength = 16

var validID = regexp.MustCompile(fmt.Sprintf(`^[0-9a-f]{%d}$`, idLength))

func (f Folder) path(id, kind string) string { return filepath.Join(string(f), id+"."+kind) }

// Invite stores an invitation with these terms. It returns the token, which is kept nowhere.
func (f Folder) Invite(terms Invitation) (_ Invitation, token string, err error) {
	if terms.PerMinute < 1 || terms.MaxBytes < 0 || len(terms.Label) > 200 {
		return terms, "", ledger.ErrInvalid.Errorf("an invitation needs a rate of at least 1, a size that is not negative, and a label of at most 200 bytes")
	}
	token = rand.Text()
	terms.TokenHash = sha256.Sum256([]byte(token))
	terms, err = f.store(terms)
	return terms, token, err
}

func (f Folder) create() error { return os.MkdirAll(string(f), 0o700) }

func (f Folder) store(terms Invitation) (Invitation, error) {
	terms.ID, terms.Expires = terms.TokenHash.String()[:idLength], terms.Expires.UTC().Truncate(time.Second)
	encoded, err := json.MarshalIndent(terms, "", "  ")
	if err = cmp.Or(err, f.create()); err != nil {
		return terms, err
	}
	return terms, atomicfile.WriteFile(f.path(terms.ID, "json"), append(encoded, '\n'), 0o600, false)
}

// Withdraw ends an invitation, and its transfers that are under way. Its holder's records stay theirs.
func (f Folder) Withdraw(id string) error {
	if !validID.MatchString(id) {
		return ledger.ErrInvalid.Errorf("an invitation's ID has %d hexadecimal digits, as \"relay ls\" shows them", idLength)
	}
	if err := os.Remove(f.path(id, "json")); errors.Is(err, fs.ErrNotExist) {
		return ledger.ErrNotFound.Errorf("there is no invitation %s in %s", id, f)
	} else if err != nil {
		return err
	}
	_ = os.Remove(f.path(id, "stored")) // it may have stored nothing
	return atomicfile.SyncDir(string(f))
}

// List returns every invitation, by their end.
func (f Folder) List() ([]Invitation, error) {
	entries, err := os.ReadDir(string(f))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	all := []Invitation{}
	for _, entry := range entries {
		if id, is := strings.CutSuffix(entry.Name(), ".json"); is && validID.MatchString(id) {
			invitation, err := f.read(id)
			if err != nil {
				return nil, err
			}
			all = append(all, invitation)
		}
	}
	slices.SortStableFunc(all, func(a, b Invitation) int { return a.Expires.Compare(b.Expires) })
	return all, nil
}

func (f Folder) read(id string) (invitation Invitation, err error) {
	if err := readJSON(f.path(id, "json"), &invitation); err != nil {
		return invitation, err
	}
	if err := readJSON(f.path(id, "stored"), &invitation.Stored); !errors.Is(err, fs.ErrNotExist) {
		return invitation, err
	}
	return invitation, nil
}

func readJSON[T any](path string, value *T) error {
	content, err := text.ReadFile(path, 64<<10)
	if err == nil {
		if err = json.Unmarshal([]byte(content), value); err != nil {
			return fmt.Errorf("%s is damaged: %w", path, err)
		}
	}
	return err
}

var errUninvited = ledger.ErrForbidden.Errorf("this invitation is not known, or was withdrawn: ask the hospital for a new one")

// find reads the file each time, so that a withdrawal needs no restart.
func (f Folder) find(token string) (Invitation, error) {
	invitation, err := f.findHashed(sha256.Sum256([]byte(token)))
	if errors.Is(err, errUninvited) && token != "" && len(token) < len(rand.Text()) {
		err = ledger.ErrForbidden.Errorf("this invitation is cut short: copy the whole link")
	}
	return invitation, err
}

func (f Folder) findHashed(hash ledger.Hash) (Invitation, error) {
	invitation, err := f.read(hash.String()[:idLength])
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && invitation.TokenHash != hash:
		return Invitation{}, errUninvited
	case err == nil && time.Now().After(invitation.Expires):
		return Invitation{}, ledger.ErrForbidden.Errorf("this invitation ended on %s: ask the hospital for a new one", invitation.Expires.Format(time.DateOnly))
	}
	return invitation, err
}

func (f Folder) saveStored(id string, stored int64) error {
	return atomicfile.WriteFile(f.path(id, "stored"), fmt.Appendln(nil, stored), 0o600, true)
}
