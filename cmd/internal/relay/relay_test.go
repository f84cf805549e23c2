package relay

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/maskledger/maskledger/client"
	relayed "github.com/maskledger/maskledger/client/relay"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/internal/functions"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/crypto"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

type rig struct {
	*testnet.Net
	config Config
	server *httptest.Server
	pool   string
	log    bytes.Buffer
}

func newRig(t *testing.T) *rig {
	r := &rig{Net: testnet.InProcess(t)}
	r.pool = r.Pool(8, ledger.Schedule{})
	r.config = Config{Backend: r.Config(testnet.Hospital), Invitations: Folder(t.TempDir()), Pool: r.pool, OfferBytes: 1e7, Log: slog.New(slog.NewTextHandler(&r.log, nil)), Metrics: metrics.NewRelay(func(context.Context) error { return nil })}
	r.start()
	return r
}

func (r *rig) start() {
	r.server = httptest.NewServer(must.Get(New(r.config)))
	r.Cleanup(r.server.Close)
}

var ample = Invitation{Expires: time.Now().AddDate(1, 0, 0), PerMinute: 1e6, MaxBytes: 1e9}

func (r *rig) invite(terms Invitation) (id, token string) {
	invitation, token, err := r.config.Invitations.Invite(terms)
	must.Do(err)
	return invitation.ID, token
}

func (r *rig) as(token string) client.Config {
	return must.Get(relayed.Open(r.Context(), r.server.URL+"/#invitation="+token)).Config(r.config.Backend.Trust)
}

func (r *rig) guest() client.Config {
	_, token := r.invite(ample)
	return r.as(token)
}

func (r *rig) status(route, token, body string) int {
	method, path, _ := strings.Cut(route, " ")
	request := must.Get(http.NewRequest(method, r.server.URL+path, strings.NewReader(body)))
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	must.Do(err)
	defer response.Body.Close()
	return response.StatusCode
}

func TestAnOwnerDoesEverythingThroughIt(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	r.Stewards()
	c, seed := client.New(r.guest()), crypto.NewSeed()
	owner := c.Owner(seed)
	insurer, _ := r.Provider(testnet.Insurer)
	ids := r.PutMany(owner, r.pool, 3)
	r.Opens(r.Client(testnet.Lab).Owner(seed), ids...)
	r.Opens(owner, ids...)

	must.Do(insurer.Request(ctx, ids[0], "Claim 4711"))
	if requests := must.Get(owner.Requests(ctx)); len(requests) != 1 || requests[0].Purpose != "Claim 4711" {
		t.Fatal(requests)
	}
	r.Stand(owner, insurer.Name(), time.Hour, ids[0])
	must.Get(owner.Grant(ctx, insurer.Name(), ids[1:], client.GrantOptions{Until: time.Now().Add(time.Hour)}))
	r.Rotate(r.pool)
	must.Get(owner.Renew(ctx))
	r.Opens(insurer, ids...)
	must.Get(owner.Revoke(ctx, ids[0], insurer.Name()))
	r.Refused(r.Read(insurer, ids[0]), ledger.ErrRevoked)

	deposited := must.Get(c.Deposit(ctx, must.Get(owner.Address(ctx)), testnet.Files(1)[0], client.PutOptions{Pool: r.pool}))
	if record := must.Get(owner.Record(ctx, deposited)); record.Origin != nil || record.Problem == "" {
		t.Fatalf("a guest's deposit passes for the hospital's: %+v", record)
	}
	if receipt := must.Get(owner.Erase(ctx, ids[0])); receipt.BlobKept || len(receipt.Claims) != 1 || r.BlobCount() != 3 {
		t.Fatalf("%+v leaves %d blobs", receipt, r.BlobCount())
	}
	r.AuditPasses()
}

func TestWithoutAnInvitationNothingIsServed(t *testing.T) {
	r := newRig(t)
	id, withdrawn := r.invite(ample)
	r.as(withdrawn)
	must.Do(r.config.Invitations.Withdraw(id))
	_, ended := r.invite(Invitation{Expires: time.Now().Add(-time.Second), PerMinute: 10, MaxBytes: 1e6})
	zeros := ledger.Hash{}.String()
	for _, token := range []string{"", "guess", "../" + id, id, withdrawn, ended} {
		for _, route := range []string{"GET /v1/welcome", "POST /v1/evaluate", "POST /v1/endorse", "POST /v1/submit", "GET /v1/writes/1", "POST /v1/blobs", "GET /v1/blobs/" + zeros, "DELETE /v1/erased/" + zeros} {
			if status := r.status(route, token, `{"function":"GetLedger"}`); status != http.StatusUnauthorized {
				t.Errorf("%s with %q: %d", route, token, status)
			}
		}
	}
	if r.BlobCount() != 0 || r.status("GET /static/app.js", "", "") != http.StatusOK {
		t.Fatal("a blob was stored, or the page is not served")
	}
}

func TestAGuestCannotActAsTheHospital(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	guest := r.guest()
	for _, function := range []string{"RegisterProvider", "Request", "Claim", "GetAnswers", "GetGrants", "GetInboxOf", "GetKeys", "CreatePool", "CreateTeam", "AskWay", "AddKeeper", "publish", "rules:Claim"} {
		for _, call := range []client.Call{{Function: function}, {Function: functions.Agree.Name, Args: []string{"nonce", function, "[]"}}} {
			r.Refused(testnet.Second(guest.Ledger.Evaluate(ctx, call)), ledger.ErrForbidden)
			r.Refused(testnet.Second(guest.Ledger.Endorse(ctx, call)), ledger.ErrForbidden)
			r.Refused(testnet.Second(guest.Ledger.Submit(ctx, call)), ledger.ErrForbidden)
		}
	}
	// An endorsed update could be submitted later, past every limit.
	r.Refused(testnet.Second(guest.Ledger.Endorse(ctx, client.Call{Function: "Reserve"})), ledger.ErrForbidden)
	r.Refused(client.New(guest).Provider(crypto.NewSeed()).Register(ctx), ledger.ErrForbidden)
}

func TestAGuestCannotDeleteAnothersBlob(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	victim := r.Owner()
	id := r.Put(victim, r.pool)
	record := must.Get(r.Client(testnet.Lab).Entry(ctx, id)).Record
	_, token := r.invite(ample)
	for route, want := range map[string]int{"DELETE /v1/erased/" + id.String(): http.StatusForbidden, "DELETE /v1/blobs/" + record.CiphertextDigest.String(): http.StatusMethodNotAllowed} {
		if got := r.status(route, token, ""); got != want {
			t.Errorf("%s: %d", route, got)
		}
	}
	// Nor where the relay's own peer shows it a tombstone that was signed and never committed.
	var held client.Call
	seed := crypto.NewSeed()
	own := r.Put(r.Client(testnet.Lab).Owner(seed), r.pool)
	_, _ = r.Hooked(testnet.Lab, testnet.Drop("Erase", &held), nil).Owner(seed).Erase(ctx, own)
	r.config.Backend.Ledger = testnet.Hooks(r.config.Backend.Ledger, nil, testnet.Lie("GetRecord", func(entry *ledger.Entry) {
		entry.Tombstone = testnet.Decode[*ledger.Tombstone]([]byte(held.Args[0]))
	}))
	r.start()
	r.status("DELETE /v1/erased/"+own.String(), token, "")
	r.Opens(victim, id)
	r.Opens(r.Client(testnet.Lab).Owner(seed), own)
}

func TestLimits(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	_, slow := r.invite(Invitation{Expires: ample.Expires, PerMinute: 3})
	for _, want := range []int{200, 200, 200, 429} {
		if got := r.status("GET /v1/welcome", slow, ""); got != want {
			t.Fatalf("status %d, want %d", got, want)
		}
	}
	_, small := r.invite(Invitation{Expires: ample.Expires, PerMinute: 1e6, MaxBytes: 100_000})
	seed := crypto.NewSeed()
	put := func(size int) (ledger.ID, error) {
		return client.New(r.as(small)).Owner(seed).Put(ctx, client.FileOf("f", make([]byte, size)), client.PutOptions{Pool: r.pool, Again: true})
	}
	r.Refused(testnet.Second(put(20<<20)), ledger.ErrLimit)
	id := must.Get(put(60_000))
	r.start() // a restart forgets nothing
	r.Refused(testnet.Second(put(60_000)), ledger.ErrLimit)
	r.Refused(testnet.Second(client.New(r.as(small)).Owner(seed).Put(ctx, client.FileOf("f", make([]byte, 40_000)), client.PutOptions{Pool: r.pool, Inline: true})), ledger.ErrLimit)
	if r.BlobCount() != 1 {
		t.Fatal("a refused blob was kept")
	}
	must.Get(client.New(r.as(small)).Owner(seed).Erase(ctx, id))
}

type failingBlobs struct{ client.Blobs }

func (failingBlobs) Open(_ context.Context, digest ledger.Hash) (io.ReadCloser, error) {
	return nil, &os.PathError{Op: "open", Path: "/srv/blobs/" + digest.String(), Err: os.ErrPermission}
}

func TestFailuresNameNoRecordAndNoPath(t *testing.T) {
	r := newRig(t)
	r.config.Backend.Blobs = failingBlobs{}
	r.start()
	digest := ledger.Hash(sha256.Sum256(nil))
	_, err := r.guest().Blobs.Open(t.Context(), digest)
	if r.Refused(err, ledger.ErrUnavailable); strings.Contains(err.Error(), "/srv") || !strings.Contains(r.log.String(), "/srv") || strings.Contains(r.log.String(), digest.String()[:8]) {
		t.Fatalf("said %v, and logged %s", err, &r.log)
	}
}

// testdata/invitations was written by the first release with a relay, and must never change.
func TestStoredInvitationsStillWork(t *testing.T) {
	got := must.Get(Folder("testdata/invitations").find("FIXTUREFIXTUREFIXTUREFIXTU"))
	if got.Label != "ward 3" || got.PerMinute != 1200 || got.MaxBytes != 2e9 || got.Stored != 4096 || got.Expires.Year() != 2126 {
		t.Fatalf("%+v", got)
	}
}

func TestPaddedCallsRunOut(t *testing.T) {
	r := newRig(t)
	_, token := r.invite(Invitation{Expires: ample.Expires, PerMinute: 1e6})
	guest, padded := r.as(token), client.Call{Function: "Link", Args: []string{r.pool, "[]", strings.Repeat(" ", 1e6)}}
	for range overdraft / 1_000_000 {
		_, _ = guest.Ledger.Submit(t.Context(), padded)
	}
	if _, err := guest.Ledger.Submit(t.Context(), padded); !strings.Contains(fmt.Sprint(err), "leaves no room") {
		t.Fatal(err)
	}
}

func TestAGuestEndsOneEpochAnHour(t *testing.T) {
	r := newRig(t)
	owner := client.New(r.guest()).Owner(crypto.NewSeed())
	insurer, _ := r.Provider(testnet.Insurer)
	ids := r.PutMany(owner, r.pool, 2)
	for i, want := range []ledger.Code{"", ledger.ErrLimit} {
		r.Grant(owner, insurer, ids[i])
		must.Do(r.Client(testnet.KeeperB).Keeper().Prepare(t.Context(), r.pool))
		r.Refused(testnet.Second(owner.RevokeNow(t.Context(), ids[i], insurer.Name())), want)
		r.Refused(r.Read(insurer, ids[i]), ledger.ErrRevoked)
	}
}

type refusing struct {
	client.Ledger
	code ledger.Code
}

func (r refusing) Endorse(context.Context, client.Call) (ledger.Checkpoint, error) {
	return ledger.Checkpoint{}, r.code.Errorf("take my word for it")
}

func TestARelaysOwnWordDecidesNothing(t *testing.T) {
	r, ctx, seed := newRig(t), t.Context(), crypto.NewSeed()
	honest := r.config.Backend.Ledger
	insurer, _ := r.Provider(testnet.Insurer)
	id := r.Put(r.Client(testnet.Lab).Owner(seed), r.pool)
	r.Grant(r.Client(testnet.Lab).Owner(seed), insurer, id)

	r.config.Backend.Ledger = testnet.Hooks(honest, nil, testnet.Lie("GetViews", func(views *[]wire.View) { (*views)[0].Parties[0].Revoked = true }))
	r.start()
	if record := must.Get(client.New(r.guest()).Owner(seed).Record(ctx, id)); record.Access[0].State != client.Granted {
		t.Fatalf("a live grant is shown as %s", record.Access[0].State)
	}
	for _, code := range []ledger.Code{ledger.ErrNoStanding, ledger.ErrErased} {
		r.config.Backend.Ledger = refusing{honest, code}
		r.start()
		r.Refused(testnet.Second(client.New(r.guest()).Owner(seed).Grant(ctx, insurer.Name(), []ledger.ID{id}, client.GrantOptions{Kind: client.Strongest})), ledger.ErrIntegrity)
	}
}
