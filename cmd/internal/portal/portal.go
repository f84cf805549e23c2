// Package portal serves the page on the user's own machine, so that keys and plaintext stay there.
package portal

import (
	"context"
	"crypto/rand"
	"net"
	"net/http"
	"sync"

	"github.com/maskledger/maskledger/cmd/internal/portal/api"
	"github.com/maskledger/maskledger/cmd/internal/portal/page"
)

// A Portal serves one user.
type Portal struct {
	api      *api.API
	listener net.Listener
	gate     *gate
}

// New returns a portal on a loopback listener.
func New(config api.Config, listener net.Listener) *Portal {
	return &Portal{api.New(config), listener, &gate{address: listener.Addr().String(), token: rand.Text(), session: rand.Text()}}
}

// URL returns the link that lets one browser in.
func (p *Portal) URL() string { return "http://" + p.gate.address + "/?token=" + p.gate.token }

// Serve answers, and renews grants, until ctx ends.
func (p *Portal) Serve(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var agent sync.WaitGroup
	defer agent.Wait()
	defer cancel()
	agent.Go(func() { p.api.RunAgent(ctx) })
	mux := http.NewServeMux()
	page.Mount(mux, page.Local)
	mux.Handle("/api/", p.api)
	return page.Serve(ctx, &http.Server{Handler: p.gate.guard(mux)}, p.listener)
}
