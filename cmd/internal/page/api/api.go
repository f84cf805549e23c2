// Package api is the page's handlers, over the SDK. They hold the key, so they run
// only on the user's side: in "maskledger serve", or in the browser as WebAssembly.
package api

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/crypto"
)

// Config is what the handlers work with.
type Config struct {
	Client  *client.Client
	KeyPath string       // empty in a browser, which keeps the key itself
	Seed    *crypto.Seed // nil if there is no key yet
	Log     *slog.Logger
}

// An API is an http.Handler for one user.
type API struct {
	Config
	*http.ServeMux

	routes    []route
	user      atomic.Pointer[user]
	hasUser   chan struct{}
	downloads sync.Map // of tokens to *download
	auditing  sync.Mutex
}

type user struct {
	*client.User
	seed    crypto.Seed
	keyPath string
	watch   *client.Watch

	retired context.Context // it ends when another key takes this one's place
	retire  context.CancelFunc
}

// New returns the handlers.
func New(config Config) *API {
	a := &API{Config: config, ServeMux: http.NewServeMux(), hasUser: make(chan struct{})}
	if config.Seed != nil {
		a.adopt(*config.Seed)
	}
	serve(a, "GET /api/session", a.session)
	if config.KeyPath == "" {
		serve(a, "POST /api/key/new", a.newKey)
		serve(a, "POST /api/key/read", a.readKey)
		serve(a, "POST /api/key/use", a.useKey)
		serve(a, "POST /api/spare/keep", a.keepSpare)
		serve(a, "POST /api/spare/fetch", a.fetchSpare)
		serve(a, "POST /api/rekey/begin", withUser(a.beginRekey))
	} else {
		serve(a, "POST /api/key", a.makeKey)
		serve(a, "POST /api/key/backup", withUser(a.backUpKey))
		serve(a, "POST /api/key/replace", withUser(a.replaceKeyFile))
	}

	serve(a, "GET /api/changes", withUser(a.changes))
	serve(a, "GET /api/records", withUser(a.records))
	serve(a, "POST /api/records", withUser(a.upload))
	serve(a, "GET /api/records/{id}", withRecord(a.record))
	serve(a, "POST /api/grant", withUser(a.grant))
	serve(a, "POST /api/records/{id}/grant", withRecord(a.grant))
	serve(a, "POST /api/records/{id}/revoke", withRecord(a.revoke))
	serve(a, "POST /api/records/{id}/deny", withRecord(a.deny))
	serve(a, "POST /api/records/{id}/erase", withRecord(a.erase))
	serve(a, "POST /api/records/{id}/download", withRecord(a.prepareDownload))
	a.HandleFunc("GET /api/downloads/{token}", a.serveDownload)
	serve(a, "POST /api/revoke", withUser(a.revokeAll))
	serve(a, "POST /api/erase", withUser(a.eraseAll))
	serve(a, "POST /api/erase/finish", withUser(a.finishErasing))
	serve(a, "POST /api/view", a.view)
	serve(a, "POST /api/qr", a.qr)
	serve(a, "GET /api/directory", a.directory)
	serve(a, "POST /api/paths", withUser(a.paths))
	serve(a, "POST /api/end-again", withUser(a.endAgain))
	serve(a, "POST /api/address", withUser(a.address))
	serve(a, "POST /api/deposit", a.deposit)
	serve(a, "GET /api/pools", a.pools)
	serve(a, "GET /api/providers", a.providers)
	serve(a, "GET /api/teams", a.teams)
	serve(a, "GET /api/keepers", a.keepers)

	serve(a, "GET /api/contacts", withUser(a.contacts))
	serve(a, "POST /api/offer/read", withUser(a.readOffer))
	serve(a, "POST /api/offer/accept", withUser(a.acceptOffer))
	serve(a, "POST /api/contacts/end", withUser(a.endContact))
	serve(a, "POST /api/contacts/answer", withUser(a.answer))
	serve(a, "POST /api/seen", withUser(a.seen))

	serve(a, "POST /api/rules/preview", withUser(a.previewRule))
	serve(a, "POST /api/rules", withUser(a.addRule))
	serve(a, "POST /api/rules/end", withUser(a.endRule))
	serve(a, "POST /api/tend", withUser(a.tend))
	serve(a, "GET /api/audience", withUser(a.audience))
	serve(a, "POST /api/still-reading", withUser(a.stillReading))
	serve(a, "POST /api/revoke-everywhere", withUser(a.revokeEverywhere))
	serve(a, "POST /api/export", withUser(a.describeExport))
	serve(a, "POST /api/close-account", withUser(a.closeAccount))
	serve(a, "GET /api/rekey", withUser(a.rekeyIsUnfinished))
	serve(a, "POST /api/rekey/finish", withUser(a.finishRekey))

	serve(a, "GET /api/tickets", withUser(a.tickets))
	serve(a, "POST /api/tickets", withUser(a.createTicket))
	serve(a, "POST /api/tickets/show", withUser(a.showTicket))
	serve(a, "POST /api/tickets/refuse", withUser(a.refuseRecovery))
	serve(a, "POST /api/tickets/dismiss", withUser(a.dismiss))
	serve(a, "POST /api/held/list", withTicket(listHeld))
	serve(a, "POST /api/held/ask", withTicket(askRecovery))
	serve(a, "POST /api/held/download", withTicket(a.openHeld))

	a.serveDesk()

	return a
}

func (a *API) userOf(seed crypto.Seed, keyPath string) *user {
	roles := a.Client.User(seed)
	retired, retire := context.WithCancel(context.Background())
	return &user{roles, seed, keyPath, roles.Owner.Watch(), retired, retire}
}

func (a *API) adopt(seed crypto.Seed) {
	if a.user.CompareAndSwap(nil, a.userOf(seed, a.KeyPath)) {
		close(a.hasUser)
	}
}

// RunAgent renews the user's direct grants, from when there is a key until ctx ends.
func (a *API) RunAgent(ctx context.Context) {
	select {
	case <-a.hasUser:
	case <-ctx.Done():
	}
	for ctx.Err() == nil {
		u := a.user.Load()
		whileInUse, stop := context.WithCancel(ctx)
		context.AfterFunc(u.retired, stop)
		u.Owner.RunAgent(whileInUse, client.AgentOptions{Log: a.Log})
		stop()
	}
}
