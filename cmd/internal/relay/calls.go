package relay

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"strconv"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/lists"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const maxCall = 2 << 20

func (s *Server) readCall(w http.ResponseWriter, r *http.Request, g *guest) (client.Call, error) {
	var call wire.Call
	if err := json.NewDecoder(http.MaxBytesReader(w, io.NopCloser(serving.SteadyBody(w, r)), maxCall)).Decode(&call); err != nil {
		return client.Call{}, ledger.ErrInvalid.Errorf("the call is malformed, or longer than %d bytes", maxCall)
	}
	if g.holder != nil {
		return client.Call(call), s.requireOfTicket(r.Context(), g.holder, client.Call(call))
	}
	return client.Call(call), requireNoTicket(client.Call(call))
}

func notForOwners(function string) error {
	return ledger.ErrForbidden.Errorf("a relay serves owners only, and does not forward this call of %.40q", function)
}

func isRelayedQuery(name string) bool {
	function, _ := functions.Named(name)
	return function.Is(functions.Relayed) && !function.Submitted
}

func isRelayedTransaction(name string) bool {
	function, _ := functions.Named(name)
	return function.Is(functions.Relayed) && function.Submitted
}

func isAgreedQuery(call client.Call) bool {
	if call.Function != functions.Agree.Name || len(call.Args) != len(functions.Agree.Parameters) {
		return false
	}
	_, query, _, err := functions.Agree.Arguments(functions.InputOf(call))
	return err == nil && isRelayedQuery(query)
}

func (s *Server) evaluate(w http.ResponseWriter, r *http.Request, g *guest) error {
	call, err := s.readCall(w, r, g)
	if err != nil {
		return err
	}
	if !isRelayedQuery(call.Function) && !isAgreedQuery(call) {
		return notForOwners(call.Function)
	}
	result, err := s.Backend.Ledger.Evaluate(r.Context(), call)
	return reply(w, result, err)
}

func (s *Server) endorse(w http.ResponseWriter, r *http.Request, g *guest) error {
	call, err := s.readCall(w, r, g)
	if err != nil {
		return err
	}
	if !isAgreedQuery(call) || call.Endorser != "" {
		return notForOwners(call.Function)
	}
	endorsed, err := s.Backend.Ledger.Endorse(r.Context(), call)
	return replyJSON(w, endorsed, err)
}

func (s *Server) submit(w http.ResponseWriter, r *http.Request, g *guest) error {
	call, err := s.readCall(w, r, g)
	if err != nil {
		return err
	}
	if !isRelayedTransaction(call.Function) || call.Endorser != "" {
		return notForOwners(call.Function)
	}
	blobs := blobsOf(call)
	g.room.recall(blobs)
	// A caller who hangs up must not make a call that commits look like one that failed.
	result, err := s.forward(context.WithoutCancel(r.Context()), call, g)
	if err == nil || ledger.CodeOf(err) == ledger.ErrUnknownOutcome {
		g.room.published(blobs)
	} else {
		g.room.forgive(blobs)
	}
	return reply(w, result, err)
}

// blobsOf returns the digests that a call's new records name.
func blobsOf(call client.Call) []ledger.Hash {
	if call.Function != functions.Publish.Name {
		return nil
	}
	_, _, records, _, _ := functions.Publish.Arguments(functions.InputOf(call)) // the chaincode refuses what is malformed
	return lists.Map(records, func(r ledger.Record) ledger.Hash { return r.CiphertextDigest })
}

func (s *Server) forward(ctx context.Context, call client.Call, g *guest) ([]byte, error) {
	if err := s.charge(call, g); err != nil {
		return nil, err
	}
	if err := g.ration(call.Function); err != nil {
		return nil, err
	}
	result, err := s.Backend.Ledger.Submit(ctx, call)
	if code := ledger.CodeOf(err); err != nil && code != ledger.ErrUnknownOutcome {
		g.unration(call.Function)
		if code == ledger.ErrConflict {
			g.loseRace()
		}
	}
	return result, err
}

// charge counts every call, since any can be padded, and one that fails may be in a block too.
func (s *Server) charge(call client.Call, g *guest) error {
	if g.holder != nil { // who stores nothing, and whose claims the chaincode limits
		return nil
	}
	size, beyond := int64(leastCharge+len(call.Private)), int64(overdraft)
	for _, arg := range call.Args {
		size += int64(len(arg)) + 8
	}
	stores := call.Function == functions.Publish.Name || call.Function == functions.Reserve.Name
	if stores {
		beyond = 0
	}
	if err := g.room.reserve(size, beyond); err != nil {
		return err
	}
	err := uncounted(g.room.settle(size))
	if err != nil && stores {
		g.room.refund(size)
		return err
	} else if err != nil { // a full disk must not stop a revocation
		s.Log.Warn("a call is counted only in memory", "error", withoutIDs(err))
	}
	s.Metrics.Stored(size)
	return nil
}

func (s *Server) writes(w http.ResponseWriter, r *http.Request, _ *guest) error {
	from, err := strconv.ParseUint(r.PathValue("from"), 10, 63)
	if err != nil {
		return ledger.ErrInvalid.Errorf("a height is a number")
	}
	writes, err := wire.WritesOf(r.Context(), s.Backend.Ledger, from)
	return replyJSON(w, writes, err)
}
