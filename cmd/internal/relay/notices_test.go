package relay

import (
	"context"
	"errors"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/internal/wire"
	"github.com/maskledger/maskledger/pkg/ledger"
	"github.com/maskledger/maskledger/test/must"
	"github.com/maskledger/maskledger/test/testnet"
)

// A postbag keeps what a relay sends. tools/browser has a real mail server.
type postbag struct {
	code    string
	notices int
	failure error
}

func (p *postbag) SendCode(_ context.Context, _, code string) error { p.code = code; return nil }

func (p *postbag) SendNotice(context.Context, string) error {
	if p.failure == nil {
		p.notices++
	}
	return p.failure
}

func TestOnlyAConfirmedAddressIsToldAndOnce(t *testing.T) {
	r, ctx, bag := newRig(t), t.Context(), &postbag{}
	r.Stewards()
	owner := r.Owner()
	ticket := r.Ticket(owner, client.TicketTerms{Kind: client.RecoveryTicket})
	_, token := r.invite(ample)
	send := func(form noticeForm) int {
		form.Watchlist = owner.Watchlist()
		return r.status("POST /v1/notices", token, string(wire.Encode(form)))
	}
	// Each look is by a relay that has just started.
	told := func() int {
		_, _ = must.Get(New(r.config)).noticesSince(ctx, 0)
		return bag.notices
	}
	if send(noticeForm{Address: "ada@example.org"}) == http.StatusOK {
		t.Fatal("a relay with no mail server takes an address")
	}
	r.config.Mail = bag
	r.start()
	if send(noticeForm{Address: "ada@example.org\r\nBcc: eve@example.org"}) == http.StatusOK || send(noticeForm{Address: "ada@example.org"}) != http.StatusOK {
		t.Fatal("it takes the wrong addresses")
	}
	must.Get(must.Get(r.Client(testnet.Insurer).Holder(ticket.Secret)).AskRecovery(ctx, false))
	if told() > 0 || send(noticeForm{Code: "AAAAAAAA"}) == http.StatusOK || send(noticeForm{Code: strings.ToLower(bag.code)}) != http.StatusOK {
		t.Fatal("an address counts without its code, or not with it")
	}
	bag.failure = errors.New("the mail server is down")
	told()
	bag.failure = nil
	if first, second := told(), told(); first != 1 || second != 1 {
		t.Fatalf("it was told %d times, and then %d", first, second)
	}
	must.Get(owner.EndRule(ctx, ticket.ID.String(), nil))
	if first, second := told(), told(); first != 2 || second != 2 {
		t.Fatal("the end of a recovery that was asked for should be told of, once")
	}
	for range codesPerHour - 1 {
		send(noticeForm{Address: "eve@example.org"})
	}
	if send(noticeForm{Address: "eve@example.org"}) == http.StatusOK {
		t.Fatal("it sends any amount of mail")
	}
	if send(noticeForm{Forget: true}); len(must.Get(filepath.Glob(string(r.config.Invitations)+"/*.watcher"))) > 0 || strings.Contains(r.log.String(), "@example") {
		t.Fatal("an address is kept, or logged")
	}
}

// testdata/watched was written by the first release with notices, and must never change.
func TestAStoredWatcherStillCounts(t *testing.T) {
	w := must.Get((&watchers{folder: "testdata/watched"}).all())[watcherID(ledger.Hash{1})]
	if w.Address != "ada@example.org" || !w.Confirmed || w.CodeHash != hashOfCode("ABCDEFGH") || w.Tickets[0].Requests != 2 || w.Tickets[0].Pass.Record != (ledger.ID{2}) || w.Tickets[0].Claimed.Year() != 2026 {
		t.Fatalf("%+v", w)
	}
}
