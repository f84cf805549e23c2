package relay

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
)

// None of these depends on who the caller is, beyond its being a member. Each either is public or needs a record's own key.
var (
	queries = []string{
		"GetLedger", "GetPool", "GetPools", "GetPoolAlone", "GetShards", "GetRecord", "GetInline", "FindRecords", "Lookup", "GetOutcomes", "GetUnlinked",
		"GetViews", "GetBasis", "GetHistory", "GetProvider", "GetProviders", "GetTeam", "GetTeams", "GetStewards", "GetKeepers", "GetBeats",
	}
	updates = []string{"Publish", "Reserve", "Link", "Consent", "Erase", "CommitRevocation"}
)

const maxCall = 2 << 20

func readCall(w http.ResponseWriter, r *http.Request) (client.Call, error) {
	var call wire.Call
	if err := json.NewDecoder(http.MaxBytesReader(w, steadyBody(w, r), maxCall)).Decode(&call); err != nil {
		return client.Call{}, ledger.ErrInvalid.Errorf("the call is malformed, or longer than %d bytes", maxCall)
	}
	return client.Call(call), nil
}

func notForOwners(function string) error {
	return ledger.ErrForbidden.Errorf("a relay serves owners only, and does not forward this call of %.40q", function)
}

func isAgreedQuery(call client.Call) bool {
	return call.Function == wire.Agree && len(call.Args) == 3 && slices.Contains(queries, call.Args[1])
}

func (s *Server) evaluate(w http.ResponseWriter, r *http.Request, _ *guest) error {
	call, err := readCall(w, r)
	if err != nil {
		return err
	}
	if !slices.Contains(queries, call.Function) && !isAgreedQuery(call) {
		return notForOwners(call.Function)
	}
	result, err := s.Backend.Ledger.Evaluate(r.Context(), call)
	return reply(w, result, err)
}

func (s *Server) endorse(w http.ResponseWriter, r *http.Request, _ *guest) error {
	call, err := readCall(w, r)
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
	call, err := readCall(w, r)
	if err != nil {
		return err
	}
	if allowed := slices.Contains(updates, call.Function) || (call.Function == "AskWay" && g.deservesWay()); !allowed || call.Endorser != "" {
		return notForOwners(call.Function)
	}
	// A full invitation must still revoke and erase.
	var size int64
	if call.Function == "Publish" || call.Function == "Reserve" {
		size = int64(len(call.Private))
		for _, arg := range call.Args {
			size += int64(len(arg))
		}
		if err := g.charge(size); err != nil {
			return err
		}
	}
	result, err := s.Backend.Ledger.Submit(r.Context(), call)
	if code := ledger.CodeOf(err); err != nil && code != ledger.ErrUnknownOutcome {
		if _ = g.charge(-size); code == ledger.ErrConflict {
			g.loseRace()
		}
	} else if size > 0 {
		s.account(g, size)
	}
	return reply(w, result, err)
}

func (s *Server) writes(w http.ResponseWriter, r *http.Request, _ *guest) error {
	from, err := strconv.ParseUint(r.PathValue("from"), 10, 63)
	if err != nil {
		return ledger.ErrInvalid.Errorf("a height is a number")
	}
	writes, err := wire.WritesOf(r.Context(), s.Backend.Ledger, from)
	return replyJSON(w, writes, err)
}
