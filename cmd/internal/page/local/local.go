// Package local serves the page on the user's own machine, so that keys and plaintext stay there.
package local

import (
	"context"
	"crypto/rand"
	"net"
	"net/http"
	"sync"

	"github.com/maskledger/maskledger/cmd/internal/page"
	"github.com/maskledger/maskledger/cmd/internal/page/api"
)

// A Server serves one user.
type Server struct {
	api      *api.API
	listener net.Listener
	gate     *gate
}

// New returns a server on a loopback listener.
func New(config api.Config, listener net.Listener) *Server {
	return &Server{api.New(config), listener, &gate{address: listener.Addr().String(), token: rand.Text(), session: rand.Text()}}
}

// URL returns the link that lets one browser in.
func (p *Server) URL() string { return "http://" + p.gate.address + "/?token=" + p.gate.token }

// Serve answers, and renews grants, until ctx ends.
func (p *Server) Serve(ctx context.Context) error {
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
