// Package portal is the consent portal: a web page over the SDK, served on the
// user's own machine so that keys and plaintext stay there.
package portal

import (
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maskledger/maskledger/client"
	"github.com/maskledger/maskledger/pkg/crypto"
)

//go:embed static
var static embed.FS

// Config is what a portal serves.
type Config struct {
	Client  *client.Client
	KeyPath string
	Seed    *crypto.Seed // nil if there is no key at KeyPath yet
	Log     *slog.Logger
}

// A Portal serves one user.
type Portal struct {
	Config
	listener net.Listener
	gate     *gate

	user      atomic.Pointer[user]
	hasUser   chan struct{}
	downloads sync.Map // of tickets to *download
	auditing  sync.Mutex
}

type user struct {
	owner    *client.Owner
	provider *client.Provider
}

// New returns a portal on a loopback listener.
func New(config Config, listener net.Listener) *Portal {
	p := &Portal{Config: config, listener: listener, hasUser: make(chan struct{})}
	p.gate = &gate{address: listener.Addr().String(), token: rand.Text(), session: rand.Text()}
	if config.Seed != nil {
		p.adopt(*config.Seed)
	}
	return p
}

func (p *Portal) adopt(seed crypto.Seed) {
	if p.user.CompareAndSwap(nil, &user{p.Client.Owner(seed), p.Client.Provider(seed)}) {
		close(p.hasUser)
	}
}

// URL returns the link that lets one browser in.
func (p *Portal) URL() string { return "http://" + p.gate.address + "/?token=" + p.gate.token }

// Serve answers, and renews grants, until ctx ends.
func (p *Portal) Serve(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	server := &http.Server{Handler: p.gate.guard(p.routes()), ReadHeaderTimeout: 10 * time.Second, BaseContext: func(net.Listener) context.Context { return ctx }}
	var background sync.WaitGroup
	defer background.Wait()
	defer cancel()
	background.Go(func() {
		select {
		case <-p.hasUser:
			p.user.Load().owner.RunAgent(ctx, client.AgentOptions{Log: p.Log})
		case <-ctx.Done():
		}
	})
	background.Go(func() {
		<-ctx.Done()
		grace, stop := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
		defer stop()
		_ = errors.Join(server.Shutdown(grace), server.Close())
	})
	if err := server.Serve(p.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (p *Portal) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /static/{name}", serveAsset)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, static, "static/page.html") })

	mux.Handle("GET /api/session", route(p, p.session))
	mux.Handle("POST /api/key", route(p, p.makeKey))
	mux.Handle("POST /api/key/backup", route(p, withUser(p.backUpKey)))

	mux.Handle("GET /api/records", route(p, withUser(p.records)))
	mux.Handle("POST /api/records", route(p, withUser(p.upload)))
	mux.Handle("GET /api/records/{id}", route(p, withRecord(p.record)))
	mux.Handle("POST /api/records/{id}/grant", route(p, withRecord(p.grant)))
	mux.Handle("POST /api/records/{id}/revoke", route(p, withRecord(p.revoke)))
	mux.Handle("POST /api/records/{id}/deny", route(p, withRecord(p.deny)))
	mux.Handle("POST /api/records/{id}/erase", route(p, withRecord(p.erase)))
	mux.Handle("POST /api/records/{id}/download", route(p, withRecord(p.prepareDownload)))
	mux.HandleFunc("GET /api/downloads/{ticket}", p.serveDownload)
	mux.Handle("POST /api/address", route(p, withUser(p.address)))
	mux.Handle("GET /api/providers", route(p, p.providers))
	mux.Handle("GET /api/teams", route(p, p.teams))
	mux.Handle("GET /api/keepers", route(p, p.keepers))

	mux.Handle("GET /api/access", route(p, withUser(p.access)))
	mux.Handle("POST /api/register", route(p, withUser(p.register)))
	mux.Handle("POST /api/records/{id}/request", route(p, withRecord(p.request)))
	mux.Handle("POST /api/records/{id}/withdraw", route(p, withRecord(p.withdraw)))

	mux.Handle("GET /api/ledger", route(p, p.overview))
	mux.Handle("POST /api/audit", route(p, p.audit))
	return mux
}

// serveAsset answers a miss itself, because the file server would drop Cache-Control from its error.
func serveAsset(w http.ResponseWriter, r *http.Request) {
	name := "static/" + r.PathValue("name")
	if _, err := fs.Stat(static, name); err != nil {
		http.NotFound(w, r)
		return
	}
	http.ServeFileFS(w, r, static, name)
}
