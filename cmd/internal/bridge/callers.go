package bridge

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/maskledger/maskledger/internal/atomicfile"
	"github.com/maskledger/maskledger/internal/text"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Callers is a bridge's data folder, as a list of the systems that may call it. Each is a file, which is read at every request.
type Callers string

// A Caller has the SHA-256 of its token, or of its certificate.
type Caller struct {
	Token       ledger.Hash `json:"token,omitzero"`
	Certificate ledger.Hash `json:"certificate,omitzero"`
	Send        bool        `json:"send"`
	Read        bool        `json:"read"`
}

type right int

const (
	anyone right = iota
	toSend
	toRead
)

var validCaller = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,63}$`)

func (c Callers) folder() string { return filepath.Join(string(c), "callers") }

func (c Callers) path(name string) (string, error) {
	if name = strings.ToLower(name); !validCaller.MatchString(name) {
		return "", ledger.ErrInvalid.Errorf("a caller's name is up to 64 letters, digits, dots, hyphens and underscores, and not %.80q", name)
	}
	return filepath.Join(c.folder(), name+".json"), nil
}

// Add returns a token, which is kept nowhere, unless the caller has a certificate.
func (c Callers) Add(name string, caller Caller, certificate *x509.Certificate) (token string, _ error) {
	path, err := c.path(name)
	if err != nil {
		return "", err
	}
	if certificate != nil {
		caller.Certificate = sha256.Sum256(certificate.Raw)
		if other, _, found := c.find(func(known Caller) bool { return known.Certificate == caller.Certificate }); found { // to remove one would end nothing
			return "", ledger.ErrExists.Errorf("the caller %q has that certificate already", other)
		}
	} else {
		token = rand.Text()
		caller.Token = sha256.Sum256([]byte(token))
	}
	if err := os.MkdirAll(c.folder(), 0o700); err != nil {
		return "", err
	}
	if err = atomicfile.WriteFile(path, append(wire.Encode(caller), '\n'), 0o600, false); errors.Is(err, fs.ErrExist) {
		err = ledger.ErrExists.Errorf("there is a caller %q already", name)
	}
	return token, err
}

// Remove takes effect at the caller's next request.
func (c Callers) Remove(name string) error {
	path, err := c.path(name)
	if err != nil {
		return err
	}
	if err := os.Remove(path); errors.Is(err, fs.ErrNotExist) {
		return ledger.ErrNotFound.Errorf("there is no caller %q in %s", name, c)
	} else if err != nil {
		return err
	}
	return atomicfile.SyncDir(c.folder())
}

func (c Callers) admit(authorisation string, connection *tls.ConnectionState, needs right) (name string, _ error) {
	if needs == anyone {
		return "", nil
	}
	isThem := func(Caller) bool { return false }
	if scheme, token, _ := strings.Cut(authorisation, " "); strings.EqualFold(scheme, "Bearer") {
		isThem = func(caller Caller) bool { return caller.Token == sha256.Sum256([]byte(strings.TrimSpace(token))) }
	} else if connection != nil && len(connection.PeerCertificates) > 0 && time.Now().Before(connection.PeerCertificates[0].NotAfter) {
		isThem = func(caller Caller) bool {
			return caller.Certificate == sha256.Sum256(connection.PeerCertificates[0].Raw)
		}
	}
	switch name, caller, found := c.find(isThem); {
	case !found:
		return "", &refusal{status: http.StatusUnauthorized, cause: "the caller has no token or certificate that this bridge knows"}
	case needs == toSend && !caller.Send:
		return name, &refusal{status: http.StatusForbidden, cause: "this caller may not send"}
	case needs == toRead && !caller.Read:
		return name, &refusal{status: http.StatusForbidden, cause: "this caller may not read"}
	default:
		return name, nil
	}
}

func (c Callers) find(isThem func(Caller) bool) (name string, _ Caller, found bool) {
	entries, _ := os.ReadDir(c.folder()) // with no folder, nobody is known
	for _, entry := range entries {
		var caller Caller
		name, isCaller := strings.CutSuffix(entry.Name(), ".json")
		content, err := text.ReadFile(filepath.Join(c.folder(), entry.Name()), 4<<10)
		if isCaller && err == nil && json.Unmarshal([]byte(content), &caller) == nil && isThem(caller) {
			return name, caller, true
		}
	}
	return "", Caller{}, false
}
