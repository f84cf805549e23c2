package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/maskledger/maskledger/client"
	relayed "github.com/maskledger/maskledger/client/relay"
	"github.com/maskledger/maskledger/cmd/internal/metrics"
	"github.com/maskledger/maskledger/cmd/internal/page"
	"github.com/maskledger/maskledger/cmd/internal/relay"
	"github.com/maskledger/maskledger/cmd/internal/serving"
	"github.com/maskledger/maskledger/pkg/ledger"
)

const defaultRelayAddress, defaultRelayMetrics = "127.0.0.1:8470", "127.0.0.1:9471"

type relayFlags struct {
	listen, metrics, pool, certificate, key string
	offerMegabytes                          uint32
	mail                                    mailFlags
}

func (a *app) relay() *cobra.Command {
	var f relayFlags
	var invitations invitationFolder
	command := a.online(spec{
		use: "relay", short: "Serve the patient's page, and lend this identity to invited owners",
		long:     "It sees no key and no plaintext, and keeps only invitations and mail addresses. Give it an\nidentity of its own, which is no provider, keeper or admin. A browser on another\nmachine needs https: pass --tls-cert, or put a proxy in front.",
		examples: []string{"maskledger --profile relay.yaml relay", "maskledger relay --listen :443 --tls-cert chain.pem --tls-key key.pem"},
	}, func(ctx context.Context, c *client.Client, _ []string) error {
		folder, err := invitations.open()
		if err != nil {
			return err
		}
		return a.runRelay(ctx, c, f, folder)
	})
	flags := command.Flags()
	flags.StringVar(&f.listen, "listen", defaultRelayAddress, "the `ADDRESS` for patients")
	flags.StringVar(&f.metrics, "metrics", "", "the `ADDRESS` for health and metrics (default "+defaultRelayMetrics+", or a free port if that is taken)")
	flags.StringVar(&f.pool, "pool", client.DefaultPool, "the `POOL` that the page puts new records in")
	flags.Uint32Var(&f.offerMegabytes, "offer-megabytes", relay.UsualMegabytes, "allow `N` megabytes to each patient whom a contact's offer invites")
	flags.StringVar(&f.certificate, "tls-cert", "", "a certificate chain `FILE`, which is read again when it is renewed")
	flags.StringVar(&f.key, "tls-key", "", "its key `FILE`")
	f.mail.addTo(command)
	command.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	command.PersistentFlags().StringVar((*string)(&invitations), "invitations", "", "their `FOLDER` (or MASKLEDGER_INVITATIONS; default: in your configuration folder)")
	command.AddCommand(a.invite(&invitations), a.listInvitations(&invitations), a.withdrawInvitation(&invitations))
	return command
}

func (a *app) runRelay(ctx context.Context, c *client.Client, f relayFlags, folder relay.Folder) error {
	backend, log := a.connection.Config(), a.logger()
	if backend.Credentials.Key == nil {
		return usagef("a relay needs a profile with peers and an identity, and not another relay")
	}
	mailer, err := f.mail.mailer()
	if err != nil {
		return err
	}
	probe := func(ctx context.Context) error { _, err := c.Pool(ctx, f.pool); return err }
	watch := metrics.NewRelay(probe)
	handler, err := relay.New(relay.Config{Backend: backend, Invitations: folder, Pool: f.pool, OfferBytes: int64(f.offerMegabytes) * 1e6, Mail: mailer, Log: log, Metrics: watch})
	if err != nil {
		return err
	}
	pool, err := c.Pool(ctx, f.pool)
	if err != nil && ledger.CodeOf(err) != ledger.ErrUnavailable { // it may start before the peers
		return err
	}
	if err == nil && pool.SlowOnPhones() != "" {
		a.notef("warning: pool %q: %s. Pass --pool with one made by: maskledger pool create NAME --shards 256 --width 65536", pool.Name, pool.SlowOnPhones())
	}
	listener, url, err := f.open()
	if err != nil {
		return err
	}
	defer listener.Close()
	metricsURL, stop, err := serveMetrics(watch, f.metrics, defaultRelayMetrics)
	if err != nil {
		return err
	}
	defer stop()
	if !page.IsBuilt() {
		log.Warn(page.HowToBuild)
	}
	fingerprint := relayed.Fingerprint(backend.Trust)
	log.Info("relay started", "name", c.Identity().Name(), "metrics", metricsURL, "invitations", string(folder), "fingerprint", fingerprint)
	defer log.Info("relay stopped")
	a.notef("Invite a patient with: maskledger relay invite --url %s", url)
	if err := result(a, map[string]string{"url": url, "metrics": metricsURL, "fingerprint": fingerprint}, func() { a.printf("%s", url) }); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	var noticing sync.WaitGroup
	defer noticing.Wait()
	defer cancel()
	noticing.Go(func() { handler.SendNotices(ctx) })
	// The server's own complaints name callers' addresses.
	return page.Serve(ctx, &http.Server{Handler: handler, IdleTimeout: 15 * time.Second, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug)}, listener)
}

func (f relayFlags) open() (_ net.Listener, url string, err error) {
	config, scheme := &tls.Config{MinVersion: tls.VersionTLS12}, "http"
	if f.certificate != "" {
		if config.GetCertificate, err = serving.Certificates(f.certificate, f.key); err != nil {
			return nil, "", err
		}
	}
	listener, err := net.Listen("tcp", f.listen)
	if err != nil {
		return nil, "", err
	}
	host, port, _ := net.SplitHostPort(listener.Addr().String())
	if f.certificate != "" {
		listener, scheme = tls.NewListener(listener, config), "https"
	}
	// A passkey belongs to a name, and never to a number.
	return listener, fmt.Sprintf("%s://%s", scheme, net.JoinHostPort(cmp.Or(map[string]string{"127.0.0.1": "localhost", "::": "localhost"}[host], host), port)), nil
}
