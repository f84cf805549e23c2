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

	user      atomic.Pointer[user]
	hasUser   chan struct{}
	downloads sync.Map // of tickets to *download
	auditing  sync.Mutex
}

type user struct {
	seed     crypto.Seed
	owner    *client.Owner
	provider *client.Provider
	journal  *journal
}

// New returns the handlers.
func New(config Config) *API {
	a := &API{Config: config, ServeMux: http.NewServeMux(), hasUser: make(chan struct{})}
	if config.Seed != nil {
		a.adopt(*config.Seed)
	}
	a.Handle("GET /api/session", route(a, a.session))
	if config.KeyPath == "" {
		a.Handle("POST /api/key/sheet", route(a, a.sheet))
	} else {
		a.Handle("POST /api/key", route(a, a.makeKey))
		a.Handle("POST /api/key/backup", route(a, withUser(a.backUpKey)))
	}

	a.Handle("GET /api/changes", route(a, withUser(a.changes)))
	a.Handle("GET /api/records", route(a, withUser(a.records)))
	a.Handle("POST /api/records", route(a, withUser(a.upload)))
	a.Handle("GET /api/records/{id}", route(a, withRecord(a.record)))
	a.Handle("POST /api/grant", route(a, withUser(a.grant)))
	a.Handle("POST /api/records/{id}/grant", route(a, withRecord(a.grant)))
	a.Handle("POST /api/records/{id}/revoke", route(a, withRecord(a.revoke)))
	a.Handle("POST /api/records/{id}/deny", route(a, withRecord(a.deny)))
	a.Handle("POST /api/records/{id}/erase", route(a, withRecord(a.erase)))
	a.Handle("POST /api/records/{id}/download", route(a, withRecord(a.prepareDownload)))
	a.HandleFunc("GET /api/downloads/{ticket}", a.serveDownload)
	a.Handle("POST /api/address", route(a, withUser(a.address)))
	a.Handle("POST /api/deposit", route(a, a.deposit))
	a.Handle("GET /api/pools", route(a, func(ctx context.Context, _ *exchange) ([]poolStatus, error) { return a.pools(ctx) }))
	a.Handle("GET /api/providers", route(a, a.providers))
	a.Handle("GET /api/teams", route(a, a.teams))
	a.Handle("GET /api/keepers", route(a, a.keepers))

	a.Handle("GET /api/access", route(a, withUser(a.access)))
	a.Handle("POST /api/register", route(a, withUser(a.register)))
	a.Handle("POST /api/records/{id}/request", route(a, withRecord(a.request)))
	a.Handle("POST /api/records/{id}/withdraw", route(a, withRecord(a.withdraw)))

	a.Handle("GET /api/ledger", route(a, a.overview))
	a.Handle("POST /api/audit", route(a, a.audit))
	return a
}

func (a *API) adopt(seed crypto.Seed) {
	owner := a.Client.Owner(seed)
	if a.user.CompareAndSwap(nil, &user{seed, owner, a.Client.Provider(seed), newJournal(owner.Watch())}) {
		close(a.hasUser)
	}
}

// RunAgent renews the user's direct grants, from when there is a key until ctx ends.
func (a *API) RunAgent(ctx context.Context) {
	select {
	case <-a.hasUser:
		a.user.Load().owner.RunAgent(ctx, client.AgentOptions{Log: a.Log})
	case <-ctx.Done():
	}
}
