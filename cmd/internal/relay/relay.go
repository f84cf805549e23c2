// Package relay lends one Fabric identity to invited owners, passes their ciphertexts
// to and from the blob store, and serves them the page. It never sees a key or a plaintext.
package relay

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"regexp"
	"strings"
	"sync"

	"golang.org/x/time/rate"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/client/fabric"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/cmd/internal/page"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// Config is what a relay is made of.
type Config struct {
	Backend     client.Config
	Invitations Folder
	Pool        string // where the page puts new records
	OfferBytes  int64  // what an invitation that an offer has earned may store
	Mail        Mailer // nil if it sends no notices
	Log         *slog.Logger
	Metrics     *metrics.Relay
}

// A Server is an http.Handler.
type Server struct {
	Config
	http.Handler
	client      *client.Client
	redemptions *rate.Limiter
	admissions  *rate.Limiter // of tickets that it does not know yet
	watchers    *watchers

	mu      sync.Mutex
	guests  map[string]*guest
	holders map[ledger.ID]*guest // by ticket
}

// New returns a relay.
func New(config Config) (*Server, error) {
	if config.Backend.Blobs == nil || len(config.Backend.Trust.Roots) < 2 {
		return nil, ledger.ErrInvalid.Errorf("a relay's profile needs \"blobs\", and every member's roots under \"organisations\"")
	}
	s := &Server{Config: config, client: client.New(config.Backend), redemptions: rate.NewLimiter(10, 20), guests: map[string]*guest{}}
	s.admissions, s.holders, s.watchers = rate.NewLimiter(10, 20), map[ledger.ID]*guest{}, &watchers{folder: config.Invitations}
	mux := http.NewServeMux()
	page.Mount(mux, page.Relayed)
	for pattern, handle := range map[string]handler{
		"GET /v1/welcome":        s.welcome,
		"POST /v1/evaluate":      s.evaluate,
		"POST /v1/endorse":       s.endorse,
		"POST /v1/submit":        s.submit,
		"GET /v1/writes/{from}":  invitedOnly(s.writes),
		"POST /v1/notices":       invitedOnly(s.notices),
		uploads:                  invitedOnly(s.putBlob),
		"GET /v1/blobs/{digest}": s.getBlob,
		"DELETE /v1/erased/{id}": invitedOnly(s.deleteErased),
	} {
		mux.Handle(pattern, s.answer(func(w http.ResponseWriter, r *http.Request) (int, error) { return s.serve(w, r, handle) }))
	}
	mux.Handle("POST /v1/redeem", s.answer(s.redeem))
	s.Handler = serving.WithDeadlines(mux)
	return s, nil
}

const uploads = "POST /v1/blobs"

// A handler writes nothing if it fails.
type handler func(w http.ResponseWriter, r *http.Request, g *guest) error

func (s *Server) answer(serve func(http.ResponseWriter, *http.Request) (status int, _ error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		status, err := serve(w, r)
		if s.Metrics.Answered(r.Pattern, status); err == nil {
			return
		}
		err = withoutStage(err)
		// These may tell of the hospital's own network, which is no guest's business.
		if code := ledger.CodeOf(err); status == http.StatusServiceUnavailable {
			if r.Context().Err() == nil {
				s.Log.Warn("a request failed", "route", r.Pattern, "error", withoutIDs(err))
			}
			if err = ledger.ErrUnavailable.Errorf("the relay cannot reach the ledger, its blob store or its invitations"); code == ledger.ErrUnknownOutcome {
				err = code.Errorf("the transaction may or may not have committed")
			}
		}
		if status == http.StatusUnauthorized {
			w.Header().Set("Connection", "close")
		}
		http.Error(w, ledger.FormatError(err), status)
	}
}

// withoutStage drops the peer's address.
func withoutStage(err error) error {
	if staged := new(fabric.Error); errors.As(err, &staged) {
		return staged.Err
	}
	return err
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request, handle handler) (status int, _ error) {
	g, status, err := s.admit(r.Context(), strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
	if err != nil {
		return status, err
	}
	if err := g.enter(r.Pattern == uploads); err != nil {
		w.Header().Set("Retry-After", "1")
		return http.StatusTooManyRequests, err
	}
	defer g.leave()
	err = handle(w, r, g)
	return statusOf(err), err
}

func (s *Server) admit(ctx context.Context, token string) (_ *guest, status int, _ error) {
	if pass, isPass := wire.ParseBearer(token); isPass {
		return s.admitHolder(ctx, pass)
	}
	invitation, err := s.Invitations.find(token)
	if ledger.CodeOf(err) == ledger.ErrForbidden {
		return nil, http.StatusUnauthorized, err
	} else if err != nil {
		return nil, http.StatusServiceUnavailable, err
	}
	return s.guestOf(invitation), http.StatusOK, nil
}

func statusOf(err error) int {
	switch code := ledger.CodeOf(err); {
	case err == nil:
		return http.StatusOK
	case code == "" || code == ledger.ErrUnavailable || code == ledger.ErrUnknownOutcome:
		return http.StatusServiceUnavailable
	case errors.As(err, new(wire.Uninvited)):
		return http.StatusUnauthorized
	case code == ledger.ErrForbidden:
		return http.StatusForbidden
	}
	return http.StatusUnprocessableEntity
}

func (s *Server) guestOf(invitation Invitation) *guest {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.guests[invitation.ID] == nil {
		s.guests[invitation.ID] = newGuest(invitation, s.Invitations)
	}
	return s.guests[invitation.ID]
}

var anID = regexp.MustCompile(`[0-9a-fA-F]{8,}`)

// withoutIDs keeps records, blobs, transactions and invitations out of the log.
func withoutIDs(err error) string { return anID.ReplaceAllString(err.Error(), "…") }

func (s *Server) welcome(w http.ResponseWriter, _ *http.Request, g *guest) error {
	as, trust := s.Backend.Credentials, s.Backend.Trust
	welcome := wire.Welcome{
		Organisation: as.Organisation, Certificate: as.Certificate.Raw, Channel: trust.Channel, Chaincode: trust.Chaincode,
		Organisations: map[string]wire.Authorities{}, Pool: s.Pool, Expires: g.Expires, BytesLeft: g.room.left(), Notices: s.Mail != nil,
	}
	for name, roots := range trust.Roots {
		authorities := wire.Authorities{PeerUnit: trust.PeerUnits[name], OtherUnits: trust.OtherUnits[name], Name: trust.Names[name]}
		if issuer := trust.PeerIssuers[name]; issuer != nil {
			authorities.PeerIssuer = issuer.Raw
		}
		for _, root := range roots {
			authorities.Roots = append(authorities.Roots, root.Raw)
		}
		for _, list := range trust.Revoked[name] {
			authorities.Revoked = append(authorities.Revoked, list.Raw)
		}
		welcome.Organisations[name] = authorities
	}
	return replyJSON(w, welcome, nil)
}

func reply(w http.ResponseWriter, result []byte, err error) error {
	if err == nil {
		_, _ = w.Write(result) // fails only if the caller has gone
	}
	return err
}

func replyJSON[T any](w http.ResponseWriter, value T, err error) error {
	var encoded []byte
	if err == nil {
		encoded, err = json.Marshal(value)
	}
	return reply(w, encoded, err)
}
