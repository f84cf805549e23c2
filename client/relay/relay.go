// Package relay reaches a ledger and its blobs through a hospital's relay, for
// an owner who has no Fabric identity. The relay sees no key and no plaintext,
// and is trusted no more than one peer.
package relay

import (
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/internal/calls"
	"github.com/maskledger/maskledger/client/internal/consent"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const (
	maxAnswer = 48 << 20
	// callTimeout outlasts the relay's own pursuit of a transaction.
	callTimeout = 4 * time.Minute
	// ratePatience is how long a call waits for its invitation's rate to allow it.
	ratePatience = 10 * time.Second
)

// A Relay is one invitation to one relay. Its fields are the relay's word.
type Relay struct {
	Pool      string    // where the relay wants new records
	Expires   time.Time // the invitation's end
	BytesLeft int64     // what it could still store at Open

	address, token string
	welcome        wire.Welcome
	certificate    *x509.Certificate
}

// Open asks the relay who it is. The link is an invitation, as "maskledger relay invite" prints it,
// or a ticket's link, with which the relay serves only that ticket's records.
func Open(ctx context.Context, link string) (_ *Relay, err error) {
	r := new(Relay)
	if r.address, r.token, err = parseLink(link); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	if r.welcome, err = decode[wire.Welcome](r.fetch(ctx, http.MethodGet, "welcome", nil)); err != nil {
		return nil, err
	}
	if r.certificate, err = x509.ParseCertificate(r.welcome.Certificate); err != nil {
		return nil, ledger.ErrIntegrity.Errorf("the relay's certificate is malformed: %w", err)
	}
	r.Pool, r.Expires, r.BytesLeft = r.welcome.Pool, r.welcome.Expires, r.welcome.BytesLeft
	return r, nil
}

// parseLink never repeats the link, which is a secret.
func parseLink(link string) (address, token string, err error) {
	u, err := url.Parse(strings.Trim(link, " \t\r\n<>"))
	if err != nil || u.Host == "" || u.User != nil || (!strings.HasPrefix(u.Fragment, "invitation=") && !IsTicketLink(link)) {
		return "", "", ledger.ErrInvalid.Errorf("a relay is named by a whole invitation, such as https://relay.example.org/#invitation=…")
	}
	if local := u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback(); u.Scheme != "https" && (u.Scheme != "http" || !local) {
		return "", "", ledger.ErrInvalid.Errorf("a relay on another machine must be reached over https")
	}
	if address = u.Scheme + "://" + u.Host; !IsTicketLink(link) {
		return address, strings.TrimPrefix(u.Fragment, "invitation="), nil
	}
	secret, err := consent.ParseSecret(link)
	return address, secret.Pass().Bearer(), err
}

// IsTicketLink is true of a ticket that names a relay.
func IsTicketLink(ticket string) bool { return strings.Contains(ticket, "/#ticket=") }

// Config returns what a client needs. Take the trust from elsewhere than the
// relay: whoever supplies the roots can invent every steward and provider.
func (r *Relay) Config(trust ledger.Trust) client.Config {
	return client.Config{
		Ledger: relayedLedger{r}, Blobs: relayedBlobs{r}, Trust: trust,
		Credentials: client.Credentials{Organisation: r.welcome.Organisation, Certificate: r.certificate},
	}
}

var errSilent = errors.New("the relay gave no answer")

// send returns the body of a success.
func (r *Relay) send(ctx context.Context, method, path string, body io.Reader) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, r.address+"/v1/"+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+r.token)
	response, err := roundTrip(request)
	if err != nil {
		return nil, r.silent(ctx, err)
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(response.Body, 4<<10))
	refusal := ledger.ParseError(strings.TrimSpace(string(text)))
	switch {
	case response.StatusCode == http.StatusRequestEntityTooLarge && ledger.CodeOf(refusal) == "":
		return nil, ledger.ErrLimit.Errorf("a proxy in front of the relay refuses a request of this size")
	case ledger.CodeOf(refusal) == "": // a proxy's, and not the relay's
		return nil, r.silent(ctx, errors.New(response.Status))
	case response.StatusCode == http.StatusTooManyRequests:
		return nil, tooFast{refusal}
	case response.StatusCode == http.StatusUnauthorized:
		return nil, wire.Uninvited{Refusal: refusal}
	}
	return nil, refusal
}

type tooFast struct{ error }

func (e tooFast) Unwrap() error { return e.error }

func (r *Relay) silent(ctx context.Context, cause error) error {
	if errors.Is(ctx.Err(), context.Canceled) {
		cause = ctx.Err()
	}
	return ledger.ErrUnavailable.Errorf("%w at %s: %w", errSilent, r.address, cause)
}

// patiently is send for a request that can be made again.
func (r *Relay) patiently(ctx context.Context, method, path string, body []byte) (io.ReadCloser, error) {
	for start := time.Now(); ; {
		answer, err := r.send(ctx, method, path, bytes.NewReader(body))
		if !errors.As(err, new(tooFast)) || time.Since(start) > ratePatience || calls.Sleep(ctx, 500*time.Millisecond) != nil {
			return answer, err
		}
	}
}

func (r *Relay) fetch(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	answer, err := r.patiently(ctx, method, path, body)
	if err != nil {
		return nil, err
	}
	defer answer.Close()
	whole, err := io.ReadAll(io.LimitReader(answer, maxAnswer))
	if err != nil {
		return nil, r.silent(ctx, err)
	}
	return whole, nil
}
